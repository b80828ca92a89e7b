import { execFile, execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import Ajv from "ajv/dist/2020.js";
import { Agent, fetch } from "undici";
import { beforeAll, expect, it } from "vitest";
import { busyNode } from "../../api/busy-node.ts";
import { Project, ROOT, TOKEN } from "../../support/project.ts";

let node, project;
beforeAll(async () => ({ node, project } = await busyNode()));

it("answers as documented for real ids, which a fuzzer does not guess", async () => {
  const { paths } = await node.api("openapi.json");
  const [{ trace_id }] = (await node.api("traces?agent=researcher")).traces;
  const [[approval], [task]] = [await node.api("approvals"), await node.api("a2a/tasks?status=completed")];
  const ajv = new Ajv();
  for (const [pattern, value, body] of [
    ["traces/{id}", trace_id],
    ["traces/{id}/replay", trace_id, {}],
    ["approvals/{id}", approval.id],
    ["agents/{agent}/details", "janitor"],
    ["agents/{agent}/reload", "translator", {}],
    ["a2a/tasks/{id}/wait", task.id],
    ["journal/search?query=fuel"],
    ["sync/envelopes?agent=researcher"],
  ]) {
    const { responses } = paths[`/api/v1/${pattern.split("?")[0]}`][body ? "post" : "get"];
    const answer = await node.api(pattern.replace(/{\w+}/, value), body);
    ajv.validate(responses[200].content["application/json"].schema, answer);
    expect(ajv.errors, pattern).toBeNull();
  }
});

it("passes promtool's check of its metrics", async () => {
  const input = await (await node.request("metrics")).text();
  const { status, stderr } = spawnSync("promtool", ["check", "metrics"], { input, encoding: "utf8" });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  // prettier-ignore
  const samples = ["build_info{", "agents_total 6", 'agent_restarts_total{agent="importer"} 0', 'inference_requests_total{route="local"} 1',
    "fuel_consumed_total{", "sync_envelopes_total{", "approvals_pending 2", "http_request_duration_seconds_bucket{"];
  expect(samples.filter((sample) => !input.includes(`\nakshi_${sample}`))).toEqual([]);
});

it(
  "gives schemathesis no server error and no answer outside the document",
  { timeout: 600_000 },
  async () => {
    const checks =
      "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";
    // prettier-ignore
    const args = ["run", `${node.url}/api/v1/openapi.json`, "-H", `Authorization: Bearer ${TOKEN}`, "--checks", checks, "--seed", "1",
    "--max-examples", "10", "--phases", "coverage,fuzzing", "--suppress-health-check", "all", "--no-shrink",
    // These answer only when something happens.
    "--exclude-path-regex", "/(events|stream|wait)$"];
    const { error, stdout } = await new Promise((resolve) =>
      execFile(join(ROOT, ".venv/bin/schemathesis"), args, { cwd: project.dir }, (error, stdout) =>
        resolve({ error, stdout }),
      ),
    );
    if (error) console.log(stdout.slice(Math.max(0, stdout.indexOf("====="))));
    expect(error?.code).toBeUndefined();
    expect(Number(/(\d+) generated/.exec(stdout)?.[1])).toBeGreaterThan(1000);
  },
);

it("serves HTTPS with a secure cookie, and refuses a broken certificate", async () => {
  const secure = new Project({ "runtime.toml": '[dashboard]\ntls_cert = "cert.pem"\ntls_key = "key.pem"' });
  const make =
    "req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=akshi -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", make.split(" "), { cwd: secure.dir, stdio: "ignore" });
  const { url, stop } = await secure.start();
  const response = await fetch(`${url}/api/v1/login`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ token: TOKEN }),
    dispatcher: new Agent({ connect: { ca: secure.read("cert.pem") } }),
  });
  expect(response.headers.getSetCookie()[0]).toContain("Secure");
  await stop();
  secure.write("key.pem", "not a key");
  expect(await secure.akshi(["run"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("tls_cert and tls_key"),
  });
});
