import Sqlite from "better-sqlite3";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const outcomes = async (project, agent) =>
  (await project.json(["audit", "export", "--agent", agent])).receipts.filter(({ kind }) =>
    ["call", "denial"].includes(kind),
  );

it("never signs a request that was sent as a denial, and tells the agent that it was", async () => {
  const closed = await httpServer();
  const shop = await httpServer(({ url }, response) =>
    response
      .writeHead(Number(url.slice(1, 4)), { location: url.endsWith("hop") ? "/302" : closed.url })
      .end("placed"),
  );
  const script = `for (const [method, path] of [["POST", "/303"], ["PUT", "/307"], ["POST", "/303hop"], ["GET", "/302"]])
    attempt(() => { const { status, redirect_error } = ctx.httpRequest(method, "${shop.url}" + path); return status + " " + redirect_error.code; })`;
  const project = new Project({
    "runtime.toml": await scripted("buyer", script, `capabilities = ["http"]\n${endpoint("shop", shop.url)}`),
  });
  expect((await project.once()).said("buyer")).toEqual([
    "303 endpoint_denied",
    "307 endpoint_denied",
    "302 endpoint_denied",
    expect.stringMatching(/^endpoint_denied: GET .* was sent, and answered 302\. Then: no endpoint covers/),
  ]);
  const receipts = await outcomes(project, "buyer");
  const sent = receipts.filter(({ target }) => target.includes(shop.url));
  expect(sent.map(({ kind, facts }) => `${kind} ${facts.status}`).sort()).toEqual(
    shop.requests.map(({ url }) => `call ${url.slice(1, 4)}`).sort(),
  );
  expect(receipts.filter((one) => !sent.includes(one)).every(({ kind }) => kind === "denial")).toBe(true);
  expect(closed.connections).toBe(0);
});

it("commits to the whole request, and checks a receipt against its trace", async () => {
  const server = await httpServer();
  const url = `${server.url}/${"a".repeat(2000)}`;
  const script = `for (const [end, headers, body] of [["1", {}, ""], ["2", {}, ""], ["1", { "x-to": "b" }, ""], ["1", {}, "b"], ["1", { cookie: "c" }, ""]])
    ctx.httpRequest("POST", "${url}" + end, headers, body)`;
  const project = new Project({
    "runtime.toml": await scripted(
      "caller",
      script,
      `capabilities = ["http"]\n${endpoint("api", server.url)}`,
    ),
  });
  await project.once();
  const receipts = await outcomes(project, "caller");
  const digests = receipts.map(({ facts }) => facts.request_digest);
  expect(digests.map((one) => digests.indexOf(one))).toEqual([0, 1, 2, 3, 0]);

  const [{ trace_id }] = receipts;
  project.write("receipt.json", JSON.stringify(receipts[2]));
  expect((await project.json(["audit", "verify-trace", trace_id])).receipts).toHaveLength(5);
  expect((await project.json(["audit", "verify-trace", "receipt.json"])).receipts[0].request).toMatchObject({
    url: `${url}1`,
    headers: { "x-to": "b" },
  });

  await project.json(["replay", trace_id, "--save", "recording.json"]);
  const auditor = new Project({
    "receipt.json": project.read("receipt.json"),
    "recording.json": project.read("recording.json"),
  });
  const offline = ["audit", "verify-trace", "receipt.json", "--recording", "recording.json"];
  expect((await auditor.json(offline)).valid).toBe(true);
  auditor.write("recording.json", project.read("recording.json").replaceAll("x-to", "x-cc"));
  expect(await auditor.akshi(offline)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("arguments and request"),
  });

  const database = new Sqlite(project.path("akshi-data/node.db"));
  database
    .exec("UPDATE trace_calls SET result = replace(result, '200', '500') WHERE name = 'host.http-request'")
    .close();
  expect(await project.akshi(["audit", "verify-trace", trace_id])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("differs in its result"),
  });
});

it("records who turned a kill switch", async () => {
  const project = new Project({ "runtime.toml": "" });
  await project.json(["kill-switch", "spend", "on"]);
  await project.json(["kill-switch", "spend", "off"]);
  await project.once([], { env: { AKSHI_MUTATION_KILL_SWITCH: "1" } });
  const { receipts } = await project.json(["audit", "export"]);
  expect(
    receipts.map(({ action, target, facts }) => `${action} ${target} ${facts.operator.split(":")[0]}`),
  ).toEqual(["kill-switch.on spend cli", "kill-switch.off spend cli", "kill-switch.on mutation environment"]);
});
