import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { guest } from "../../support/guests.ts";
import { Project, ROOT, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { blocksIn } from "../../services/protocols/pages.ts";

const EVERYTHING = join(ROOT, "node_modules/@modelcontextprotocol/server-everything/dist/index.js");
const SOURCE = `export const tools = { peek: { description: "Reads a file", inputSchema: { type: "object", required: ["path"] }, run: ({ path }, ctx) => ctx.fsRead(path) } };
  export default { tick() {} };`;
const model = await startOllama("a summary");
afterAll(model.close);

async function clerk(
  more = "",
  routes = `name = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"`,
) {
  const project = new Project({
    "notes/today.txt": "the {{inputs.file}} notes",
    "runtime.toml": `[[router.routes]]\n${routes}\n[[agents]]\nname = "clerk"\nwasm = "${await guest(SOURCE)}"
      capabilities = ["filesystem", "inference", "http", "mcp"]\nfilesystem = { allowed_paths = ["notes"], writable_paths = ["out"] }\n${more}`,
  });
  const save = (plan) => project.write("plan.json", JSON.stringify({ agent: "clerk", ...plan }));
  return {
    project,
    save,
    run: (plan, ...args) => (save(plan), project.akshi(["plan", "run", "plan.json", "--json", ...args])),
  };
}

const write = (id, more = {}) => ({
  id,
  tool: "files.append",
  args: { path: "out/log", content: id },
  ...more,
});

it("runs the manual's plan, which reads a file, asks a model and writes the result", async () => {
  const { project, run } = await clerk();
  const { json, stderr } = await run(
    JSON.parse(blocksIn("plans.md", "json")[0]),
    "--input",
    "file=notes/today.txt",
    "--trace",
  );
  expect(json).toMatchObject({ status: "completed", output: "a summary" });
  expect(project.read("out/summary.txt")).toBe("a summary");
  expect(model.chats.at(-1).prompt).toContain("the {{inputs.file}} notes");
  expect(stderr).toContain("summary: a summary");
  expect(await project.json(["task", "list"])).toMatchObject([{ id: json.id, to: "plan:clerk" }]);
});

it("checks a plan without its inputs, and judges each one that is given", async () => {
  const { project, save } = await clerk();
  const plan = JSON.parse(blocksIn("plans.md", "json")[0]);
  const check = (...args) => project.akshi(["plan", "check", "plan.json", ...args]);
  save(plan);
  expect(await check()).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("input file was not judged"),
  });
  expect((await check("--input", "file=runtime.toml")).stderr).toContain("may not read");
  save({ ...plan, output: "{{inputs.fil}}" });
  expect((await check()).stderr).toContain("{{inputs.fil}} is neither");
});

it("names the line of a slip in a plan, and the key that was meant", async () => {
  const project = new Project({
    "comma.json": '{\n  "steps": [],\n}',
    "key.json": '{"step": []}',
    "bare.json": "{}",
  });
  const said = async (file) => (await project.akshi(["plan", "verify", file])).stderr;
  expect(await said("comma.json")).toContain("at line 3, column 1");
  expect(await said("key.json")).toContain('"step" is not a known key. Did you mean "steps"?');
  expect(await said("bare.json")).toContain("at steps: it is missing");
});

it("runs no step of a plan that is invalid or asks for too much", async () => {
  const { project, run } = await clerk();
  const refused = {
    "may not read": { steps: [{ id: "b", tool: "files.read", args: { path: "runtime.toml" } }] },
    "lacks journal.write": { steps: [{ id: "b", tool: "journal.append", args: { text: "{{a.output}}" } }] },
    "no endpoint covers": {
      steps: [
        { id: "b", tool: "http.request", args: { url: (await httpServer()).url, body: "{{a.output}}" } },
      ],
    },
    'Did you mean "files.read"': { steps: [{ id: "b", tool: "file.read" }] },
    "required property 'path'": { steps: [{ id: "b", tool: "agent.peek" }] },
    "of an earlier step": { steps: [{ id: "b", prompt: "{{c.output}}" }, write("c")] },
    "just one of": { steps: [write("b", { prompt: "x" })] },
    "may have 32": { steps: Array.from({ length: 32 }, (_, n) => write(`s${n}`)) },
    "only narrow": { steps: [], grants: { writable_paths: ["notes"] } },
    "lacks inference.prompt": { steps: [{ id: "b", prompt: "x" }], grants: { capabilities: ["filesystem"] } },
    "needs an input": { steps: [], inputs: { count: { type: "integer" } } },
  };
  const node = await project.start();
  for (const [cause, plan] of Object.entries(refused))
    expect(
      (await node.api("plans", { agent: "clerk", plan: { ...plan, steps: [write("a"), ...plan.steps] } }))
        .detail,
    ).toContain(cause);
  expect((await run({ steps: [write("a"), ...refused["may not read"].steps] })).code).toBe(1);
  expect([existsSync(project.path("out")), await node.api("a2a/tasks")]).toMatchObject([
    false,
    expect.not.arrayContaining([expect.anything()]),
  ]);
});

it("calls the agent's own tools under the narrowed grants and its MCP tools, and stops at the first failure", async () => {
  const { project, run } = await clerk(
    `[[agents.mcp_servers]]\nname = "all"\nargv = ["${process.execPath}", "${EVERYTHING}"]`,
  );
  const peek = { id: "own", tool: "agent.peek", args: { path: "notes/today.txt" } };
  const steps = [
    peek,
    { id: "echo", tool: "mcp.all.echo", args: { message: "{{own.output}}" } },
    { id: "sure", check: "{{echo.output}}", contains: "absent" },
    write("late"),
  ];
  const { code, json } = await run({ steps });
  expect([code, json.steps.map(({ status }) => status), json.steps[1].output]).toEqual([
    1,
    ["completed", "completed", "failed"],
    "Echo: the {{inputs.file}} notes",
  ]);
  expect(existsSync(project.path("out"))).toBe(false);
  expect((await run({ steps: [peek], grants: { allowed_paths: [] } })).json.error).toContain("path_denied");
});

it("repeats no effect after kill -9: it reports a step of unknown outcome, and goes on from a confirmation", async () => {
  const server = await httpServer(() => undefined);
  const { project, save } = await clerk(endpoint("api", server.url));
  const killedAt = async (step, ready) => {
    save({ steps: [write("first"), step, write("last")] });
    const run = project.spawn(["plan", "run", "plan.json"]);
    await until(() => ready(run.output.stderr));
    return /Plan (\S+) is running/.exec((await run.kill()).stderr)[1];
  };
  const unsure = await killedAt(
    { id: "order", tool: "http.request", args: { method: "POST", url: server.url } },
    () => server.requests.length > 0,
  );
  const waiting = await killedAt(write("risky", { confirm: true }), (said) =>
    said.includes("Waiting for approval"),
  );
  const node = await project.start();
  await node.api(`approvals/${(await until(async () => (await node.api("approvals"))[0])).id}`, {
    decision: "approve",
  });
  expect((await project.json(["plan", "resume", waiting])).status).toBe("completed");
  expect(await node.api(`plans/${unsure}`)).toMatchObject({
    status: "failed",
    error: expect.stringMatching(/step order: .*outcome is unknown/),
  });
  expect([project.read("out/log"), server.requests.length]).toEqual(["firstfirstriskylast", 1]);
});

it("holds a plan to its cost, tokens and time", async () => {
  const cloud = await startAnthropic({ text: "dear", usage: { input: 10, output: 900 } });
  const route = `name = "cloud"\nprovider = "anthropic"\nmodel = "claude-sonnet-4-20250514"\napi_key = "sk-test-0123456789"\nbase_url = "${cloud.url}"\ninput_usd_per_mtok = 0\noutput_usd_per_mtok = 100\nmax_output_tokens = 1000`;
  const { run } = await clerk("spend.daily_budget_usd = 100", route);
  const steps = ["a", "b", "c"].map((id) => ({ id, prompt: "go" }));
  expect((await run({ steps, limits: { max_cost_usd: 0.2 } })).json.error).toMatch(
    /^budget_exceeded: step c/,
  );
  expect((await run({ steps, limits: { max_tokens: 911 } })).json.error).toMatch(/^limit_exceeded: step b/);
  expect(cloud.chats).toHaveLength(3);
  expect(
    (await run({ steps: [write("a", { confirm: true })], limits: { timeout_secs: 0.3 } })).json.error,
  ).toMatch(/^deadline_exceeded/);
  await cloud.close();
});

it("has a model draft a plan, which can be saved, signed and run with no model", async () => {
  const { project } = await clerk();
  model.reply(JSON.stringify({ steps: [write("drafted")] }));
  expect(
    await project.json(["do", "log a word", "--agent", "clerk", "--dry-run", "-o", "saved.json"]),
  ).toMatchObject({ goal: "log a word", steps: [{ id: "drafted" }] });
  expect(model.chats.at(-1).body.messages[0].content).toMatch(/^(?![^]*journal\.append)[^]*agent\.peek/);
  expect(existsSync(project.path("out"))).toBe(false);
  await project.json(["do", "log a word", "--agent", "clerk"]);
  const { signer } = await project.json(["plan", "sign", "saved.json"]);
  await project.json(["plan", "run", "saved.json", "--signer", signer]);
  expect(project.read("out/log")).toBe("drafteddrafted");
  project.write("saved.json", project.read("saved.json").replace("out/log", "out/other"));
  for (const verb of ["verify", "run"])
    expect(await project.akshi(["plan", verb, "saved.json"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("changed after it was signed"),
    });
});
