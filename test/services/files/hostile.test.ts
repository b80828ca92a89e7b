import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";

const CAPABILITIES = 'capabilities = ["filesystem.*"]\n[agents.filesystem]\n';
const denied = expect.stringMatching(/^path_denied: /);

it("keeps guests inside their grants, while a neighbour ticks and the API answers", async () => {
  const project = new Project({
    "logs/a.log": "a\nb",
    "logs-private/key": "x",
    "out/.keep": "",
    "vault/key": "x",
    ".env": "A=1",
  });
  const link = (target, name) => fs.symlinkSync(target, project.path(name));
  link("../vault/key", "logs/link.log");
  link("../vault", "logs/folder");
  link("../vault", "out/folder");
  link("../vault/new", "out/dangling");
  fs.linkSync(project.path(".env"), project.path("logs/hard"));
  execFileSync("mkfifo", [project.path("logs/pipe")]);

  const reads = [
    "logs/../vault/key",
    "logs/link.log",
    "logs/folder/key",
    "logs/folder/absent",
    "logs-private/key",
    "logs/hard",
  ];
  const writes = [
    "out/../new",
    "out/folder/new",
    "out/folder/deep/new",
    "out/dangling",
    "out-private/new",
    "logs/new",
  ];
  const own = ["runtime.toml", ".env", "akshi-data/security/node_key.pem", "akshi-data/new"];
  const tries = (paths, ...calls) =>
    `for (const path of ${JSON.stringify(paths)}) { ${calls.map((call) => `attempt(() => ctx.${call});`).join("")} }`;
  const narrow = `max_iterations = 1\n${CAPABILITIES}allowed_paths = ["logs"]\nwritable_paths = ["out"]`;
  const fair = `
    attempt(() => ctx.fsList("logs", "{*,*/*}").map((file) => file.name));
    attempt(() => ctx.fsTail("logs/a.log").lines);
    attempt(() => { ctx.fsWrite("out/new/é", "é"); ctx.fsAppend("out/new/é", "!"); return ctx.fsRead("out/new/é"); });
    attempt(() => [...ctx.fsReadBytes("out/new/é")]);
    attempt(() => { ctx.fsRemove("out/new/é"); return ctx.fsRead("out/new/é"); });
    attempt(() => ctx.fsRead("logs/pipe"));`;
  const entries = [
    await scripted(
      "reader",
      tries(reads, "fsRead(path)", "fsReadBytes(path)", "fsTail(path)", "fsList(path)"),
      narrow,
    ),
    await scripted("writer", tries(writes, 'fsWrite(path, "x")', 'fsAppend(path, "x")'), narrow),
    await scripted(
      "wide",
      tries(own, "fsRead(path)", 'fsWrite(path, "x")', "fsRemove(path)"),
      `max_iterations = 1\n${CAPABILITIES}writable_paths = ["."]`,
    ),
    await scripted("fair", fair, narrow),
    await scripted("neighbour", 'say("tick")', "tick_interval_ms = 50"),
  ];
  project.write("runtime.toml", entries.join(""));
  const node = await project.start();
  const results = async (agent) => {
    await expect
      .poll(async () => (await node.said(agent)).at(-1), { timeout: 60_000 })
      .toContain("max_iterations");
    return (await node.said(agent)).slice(0, -1);
  };

  const refusals = await results("reader");
  expect(refusals).toEqual(Array(reads.length * 4).fill(denied));
  expect(refusals[4]).toContain('allowed_paths = ["logs/link.log"]');
  expect(refusals.slice(4).join()).not.toContain("vault");
  expect(await results("writer")).toEqual(Array(writes.length * 2).fill(denied));
  expect(await results("wide")).toEqual(Array(own.length * 3).fill(denied));
  expect(fs.readdirSync(project.path("vault"))).toEqual(["key"]);
  expect(await results("fair")).toEqual([
    '["a.log"]',
    '["a"]',
    "é!",
    "[195,169,33]",
    expect.stringMatching(/^not_found: /),
    expect.stringMatching(/^invalid_argument: .*not a regular file/),
  ]);
  const ticks = (await node.said("neighbour")).length;
  await expect
    .poll(async () => (await node.said("neighbour")).length, { timeout: 60_000 })
    .toBeGreaterThan(ticks);
});
