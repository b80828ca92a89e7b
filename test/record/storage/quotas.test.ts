import fs from "node:fs";
import { expect, it } from "vitest";
import { STORAGE_LIMITS } from "../../../runtime/base/limits/storage.ts";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";

const MB = 2 ** 20;
const FLOODS = {
  files: 'ctx.fsWrite("out/" + n, text)',
  appends: 'ctx.fsAppend("out/all", text)',
  tasks: 'ctx.a2aSend("sink", text)',
  findings: 'ctx.report({ severity: "info", title: "t" + n, detail: text })',
  journal: "ctx.journalAppend(text)",
  values: 'ctx.configSet("k" + n, text)',
  database: 'ctx.dbExec("CREATE TABLE IF NOT EXISTS t (a)"), ctx.dbExec("INSERT INTO t VALUES (?)", [text])',
};
const GRANTS = `capabilities = ["filesystem", "a2a.send", "findings", "journal", "config", "database"]
  filesystem.writable_paths = ["out"]\nstorage_quota_mb = 1\ntick_interval_secs = 3600\nfuel_limit = 0`;
const flood = (store) =>
  `const text = "x".repeat(30000); let n = 0;
   try { for (; n < 200; n++) ${store}; } catch (error) { say(error.payload ?? String(error)); } say(n);`;

it("stops each way of storing at the quota, shows it, and lets the agent delete", async () => {
  const entries = Object.entries(FLOODS).map(([name, store]) =>
    scripted(
      name,
      flood(store) +
        (name === "database" ? 'ctx.dbExec("DELETE FROM t"); attempt(() => ctx.configSet("a", text))' : ""),
      GRANTS,
    ),
  );
  const sink = await scripted("sink", "", 'capabilities = ["a2a.receive"]');
  const project = new Project({ "runtime.toml": (await Promise.all(entries)).join("") + sink });
  const node = await project.start();
  for (const name of Object.keys(FLOODS)) {
    await until(async () => (await node.status(name)).ticks > 0, name);
    const [refusal, count, after] = await node.said(name);
    const kind = name === "appends" ? "files" : name;
    expect(refusal).toMatch(
      new RegExp(`^limit_exceeded: .*storage quota of 1 MB, .* in ${kind}\\. .*storage_quota_mb`),
    );
    expect(count * 30_000).toBeLessThanOrEqual(MB);
    expect(count * 30_000).toBeGreaterThan(0.8 * MB);
    if (name === "database") expect(after).toBe("null");
    else expect((await node.status(name)).storage.by_kind[kind]).toBeGreaterThanOrEqual(count * 30_000);
  }
  expect((await project.akshi(["status"])).stdout).toMatch(/STORED[^]*journal .* of 1 MB/);
  expect((await project.json(["replay", "--agent", "files"])).identical).toBe(true);

  // The count outlasts a restart, and falls when someone else deletes the files.
  await node.stop();
  fs.rmSync(project.path("out/all"));
  const run = await project.once();
  expect([run.said("journal")[1], Number(run.said("appends")[1]) > 20]).toEqual(["0", true]);
});

it("folds a flood of denials, and evicts the flooder's traces and logs before its neighbour's", async () => {
  const script = `for (let n = 0; n < 3000; n++) { try { ctx.configGet("a"); } catch {} try { ctx.fsRead("/" + n); } catch {} }
    for (let n = 0; n < 100; n++) say("x".repeat(16000));`;
  const neighbour = await scripted("neighbour", 'say("hello")');
  const project = new Project({ "runtime.toml": neighbour });
  await project.once();
  const flooder = await scripted("flooder", script, 'capabilities = ["filesystem.read"]\nfuel_limit = 0');
  project.write("runtime.toml", `identity = { log_max_size_mb = 1, trace_max_size_mb = 1 }\n${flooder}`);
  await project.once();

  await project.json(["audit", "export", "receipts.json"]);
  expect((await project.json(["audit", "verify", "receipts.json"])).valid).toBe(true);
  const denials = JSON.parse(project.read("receipts.json")).receipts.filter(({ kind }) => kind === "denial");
  expect(denials.length).toBeLessThan(STORAGE_LIMITS.maxRefusalReceipts + 5);
  expect(denials.reduce((sum, { facts }) => sum + (facts?.count ?? 1), 0)).toBe(6000);

  expect((await project.json(["replay", "--agent", "neighbour"])).identical).toBe(true);
  expect((await project.akshi(["replay", "--agent", "flooder"])).code).toBe(2);
  expect((await project.akshi(["logs", "--agent", "neighbour"])).stdout).toContain("hello");
  const kept = (await project.akshi(["logs", "--agent", "flooder"])).stdout.length;
  expect([kept > MB / 2, kept < MB]).toEqual([true, true]);
});
