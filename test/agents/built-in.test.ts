import fs from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import iconv from "iconv-lite";
import { describe, expect, it, onTestFinished } from "vitest";
import { Project, ROOT, until } from "../support/project.ts";
import { startOllama } from "../support/vendors/ollama.ts";

const MONITOR = `[[agents]]
name = "logs"
template = "log-monitor"
workspace_dir = "logs"
fuel_limit = 200000000
tick_interval_ms = 50
`;
const SAMPLE = fs.readFileSync(join(ROOT, "agents/log-monitor/sample/app.log"), "utf8");
const SAMPLE_COUNTS = { warning: 22, error: 12, critical: 1 };

const route = ({ url }, more = "") =>
  `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${url}"\n${more}\n`;
async function ollama(...scripts) {
  const server = await startOllama(...scripts);
  onTestFinished(server.close);
  return server;
}
function counts(findings) {
  const sums = {};
  for (const { severity, count } of findings) sums[severity] = (sums[severity] ?? 0) + count;
  return sums;
}
let serial = 0;
const errors = (count) => Array.from({ length: count }, () => `ERROR job ${serial++} failed\n`).join("");

describe("the log monitor", () => {
  it("triages the sample by rules, and finds nothing new the second time", async () => {
    const project = new Project({ "runtime.toml": MONITOR, "logs/app.log": SAMPLE });
    const { findings, said } = await project.once();
    expect(counts(findings)).toEqual(SAMPLE_COUNTS);
    expect(findings).toHaveLength(9);
    expect(findings.find(({ severity }) => severity === "critical")).toMatchObject({
      source: "app.log",
      line: SAMPLE.split("\n").findIndex((line) => line.includes(" FATAL ")) + 1,
      detail: expect.stringContaining("\tat shop.jobs.Export.render"),
      classified_by: "rules",
    });
    expect(said("logs").join()).toContain("rules alone");
    expect((await project.once()).findings).toEqual([]);
  });

  it("reads any encoding, and lines made to use up its fuel or its stack", async () => {
    const line = "ERROR the café’s till is 5 € short\r\n";
    const encodings = ["utf-8", "utf-16le", "utf-16be", "utf-32le", "windows-1252"];
    const awkward = [
      ...Array(100)
        .fill(`x${" error".repeat(100)}`)
        .map((text) => `WARN ${text}`),
      ...Array(100).fill(`WARN ${"[]".repeat(300)}`),
      `WARN ${"a".repeat(3_000_000)} ERROR`,
      `{"level":"warn","a":${"[".repeat(100_000)}`,
      '{"level":"warn","msg":"half \\ud83d a character"}',
      `WARN ${"🙂".repeat(2000)}`,
      "\n".repeat(20_000),
    ];
    const project = new Project({ "runtime.toml": MONITOR, "logs/awkward.log": awkward.join("\n") });
    for (const name of encodings)
      project.write(`logs/${name}.log`, iconv.encode(line, name, { addBOM: true }));
    const { agents, findings } = await project.once();
    expect(agents[0].error).toBeNull();
    expect(counts(findings)).toEqual({ error: encodings.length, warning: 204 });
    expect(findings.filter(({ severity }) => severity === "error")).toMatchObject([
      { title: "the café’s till is 5 € short" },
    ]);
  });

  it("counts each line once across kill -9, rotation and a longer rewrite", async () => {
    const project = new Project({ "runtime.toml": MONITOR, "logs/app.log": errors(20_000) });
    const total = async (node) => counts((await node.api("findings")).findings).error ?? 0;
    const killed = await project.start();
    await until(() => total(killed));
    await killed.kill();

    const node = await project.start();
    const reaches = (count) => until(async () => (await total(node)) >= count);
    await reaches(20_000);
    fs.appendFileSync(project.path("logs/app.log"), errors(5));
    fs.renameSync(project.path("logs/app.log"), project.path("logs/app.log.1"));
    project.write("logs/app.log", errors(7));
    await reaches(20_012);
    project.write("logs/app.log", errors(30));
    await reaches(20_042);
    expect(await total(node)).toBe(20_042);
    await node.stop();
    expect((await project.once()).findings).toEqual([]);
  });

  it("stands on its rules while the model fails, then has all patterns explained in one call", async () => {
    const model = await ollama({ status: 400 });
    const project = new Project({ "runtime.toml": MONITOR + route(model), "logs/app.log": SAMPLE });
    const failed = await project.once();
    expect(failed.code).toBe(0);
    expect(new Set(failed.findings.map((one) => one.classified_by))).toEqual(new Set(["rules"]));
    expect(failed.said("logs").join()).toMatch(/model failed.*rules alone/);

    const explanations = failed.findings.map((_, index) => ({ number: index + 1, explanation: "Check it." }));
    model.reply(JSON.stringify({ explanations }));
    model.chats.length = 0;
    await project.once();
    const findings = await project.json(["findings"]);
    expect(model.chats).toHaveLength(1);
    expect(counts(findings)).toEqual(SAMPLE_COUNTS);
    for (const one of findings) {
      expect(one).toMatchObject({
        classified_by: "local",
        detail: expect.stringMatching(/^Check it.\n\n2026/),
      });
    }
  });
});

describe("the declarative agent", () => {
  const AGENT = `[[agents]]\nname = "reader"\nworkspace_dir = "in"\nprompt = "Judge."\nstore_table = "notes"\n`;
  function rows(project, agent, sql) {
    const database = new Sqlite(project.path(`akshi-data/agents/${agent}/state.db`), { readonly: true });
    onTestFinished(() => void database.close());
    return database.prepare(sql).all();
  }

  it("takes a first agent from its config to rows and findings", async () => {
    const model = await ollama(
      "[CRITICAL] The database timed out\n[INFO] It came back\n[WARNING] Memory is low",
    );
    const project = new Project({
      "workspace/my-agent/app.log":
        "ERROR db timed out\nINFO restored\nWARN memory at 89% — near the limit\n",
      "config.toml": `node_id = "my-first-node"
[router]
ollama_url = "${model.url}/api/generate"
ollama_model = "llama3.2"
enable_remote = true
[[agents]]
name = "my-agent"
wasm_path = "target/wasm32-wasip1/release/agent.wasm"
workspace_dir = "./workspace/my-agent"
fuel_limit = 200000000
goal = "Classify incidents."
file_pattern = "*.log"
prompt = """Mark each line [CRITICAL], [WARNING] or [INFO]."""
store_table = "findings"
store_columns = "file TEXT, severity TEXT, summary TEXT, ts INTEGER"
schedule_ms = 5000
max_iterations = 1
`,
    });
    const node = await project.start(["-c", "config.toml"]);
    await until(async () => (await node.said("my-agent")).join().includes("max_iterations"));
    expect(counts((await node.api("findings")).findings)).toEqual({ critical: 1, info: 1, warning: 1 });
    await node.stop();
    expect(rows(project, "my-agent", "SELECT * FROM findings")).toEqual([
      { file: "app.log", severity: "critical", summary: "The database timed out", ts: expect.any(Number) },
      { file: "app.log", severity: "info", summary: "It came back", ts: expect.any(Number) },
      { file: "app.log", severity: "warning", summary: "Memory is low", ts: expect.any(Number) },
    ]);
    expect(model.chats).toHaveLength(1);
    expect(JSON.stringify(model.chats[0].body.messages)).toMatch(
      /Classify incidents.*Mark each line.*89% — near/,
    );
  });

  it("loses and repeats nothing through no model, a failing model and kill -9", async () => {
    const items = Array.from({ length: 600 }, (_, index) => `item-${index}`);
    const project = new Project({ "runtime.toml": AGENT, "in/list.txt": items.join(" is listed here\n") });
    expect((await project.once()).agents[0].error.detail).toContain("needs a model");

    const echo = ({ prompt }) =>
      prompt
        .match(/item-\d+/g)
        .map((item) => `[INFO] ${item}`)
        .join("\n");
    const model = await ollama(echo, { status: 400 });
    project.write("runtime.toml", AGENT + route(model, "context_tokens = 2048"));
    expect((await project.once()).code).toBe(1);

    model.reply(echo, { fault: "stall" });
    const stalled = model.received(model.chats.length + 2);
    const run = project.spawn(["run", "--once"]);
    await stalled;
    await run.kill();

    model.reply(echo);
    expect((await project.once()).code).toBe(0);
    expect(rows(project, "reader", "SELECT summary FROM notes").map(({ summary }) => summary)).toEqual(items);
  });
});
