import fs from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { guest, scripted } from "../support/guests.ts";
import { Project, until } from "../support/project.ts";
import { startOllama } from "../support/vendors/ollama.ts";

const saying = (text: string) => `export default { tick: (ctx) => ctx.logInfo("${text}") };`;
const ENTRY = '[[agents]]\nname = "one"\nwasm = "agent.wasm"\n';
const hears = (node, agent: string, text: string) =>
  until(async () => (await node.said(agent)).some((line) => line.includes(text)), text);

describe("reload", () => {
  it("swaps modules and entries, and keeps the old ones when the new are bad", async () => {
    const first = (await scripted("one", 'say("first")')).replace(/wasm = .*/, 'wasm = "agent.wasm"');
    const original = JSON.parse(/wasm = (.*)/.exec(await scripted("one", ""))[1]);
    const project = new Project({ "runtime.toml": first, "agent.wasm": fs.readFileSync(original) });
    const node = await project.start();
    await hears(node, "one", "first");
    expect(await project.json(["reload"])).toMatchObject({
      agents: [{ result: "unchanged" }],
      needs_restart: [],
    });
    const { module_hash } = await node.status("one");

    project.write("agent.wasm", "half a file");
    expect(await project.akshi(["reload"])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("not WebAssembly"),
    });
    project.write("runtime.toml", "[[agents]\n");
    expect(await project.akshi(["reload"])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("runtime.toml"),
    });
    expect(await node.status("one")).toMatchObject({ module_hash, error: null });

    project.write("agent.wasm", fs.readFileSync(await guest(saying("second"))));
    const meddler = await scripted(
      "two",
      'attempt(() => ctx.fsWrite("later.wasm", ""))',
      'capabilities = ["filesystem"]\nfilesystem = { writable_paths = ["."] }',
    );
    project.write("later.wasm", fs.readFileSync(original));
    project.write(
      "runtime.toml",
      `${first}${meddler.replace(/wasm = .*/, 'wasm = "later.wasm"')}[tasks]\nmax_queued = 7\n`,
    );
    expect(await project.json(["reload", "--agent", "one"])).toMatchObject({
      agents: [{ name: "one", result: "reloaded", changed: ["module"] }],
      needs_restart: ["tasks"],
    });
    await hears(node, "one", "second");
    expect((await project.akshi(["reload", "--agent", "onw"])).stderr).toContain('"one"');

    node.child.kill("SIGHUP");
    await hears(node, "two", "path_denied");
    project.write("runtime.toml", first);
    expect((await project.json(["reload"])).agents[1]).toMatchObject({ name: "two", result: "removed" });
    expect(await node.api("status")).toHaveLength(1);
  });

  it("takes a module that comes while the first is still compiling", async () => {
    const [first, second] = await Promise.all([guest(saying("first")), guest(saying("second"))]);
    const project = new Project({ "runtime.toml": ENTRY, "agent.wasm": fs.readFileSync(first) });
    const node = await project.start(["--no-wasm-cache"]);
    await hears(node, "akshi", "compiling");
    project.write("agent.wasm", fs.readFileSync(second));
    node.child.kill("SIGHUP");
    await hears(node, "one", "second");
  });

  it("lets a call that is under way finish, and refuses the same tick's next one", async () => {
    let answer: ((text: string) => void) | undefined;
    const ollama = await startOllama(() => new Promise((resolve) => (answer = resolve)));
    onTestFinished(ollama.close);
    const config = async (grants: string) =>
      (await scripted(
        "one",
        'attempt(() => ctx.infer("?")); attempt(() => ctx.infer("again"))',
        `capabilities = [${grants}]`,
      )) +
      `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${ollama.url}"\n`;
    const project = new Project({ "runtime.toml": await config('"inference"') });
    const node = await project.start();
    await until(() => answer);
    project.write("runtime.toml", `${await config("")}${await scripted("marker", 'say("added")')}`);
    const reloaded = project.json(["reload"]);
    await hears(node, "marker", "added");
    answer("finished");
    expect((await reloaded).agents[0]).toMatchObject({ result: "reloaded", changed: ["config"] });
    await hears(node, "one", "capability_denied");
    expect((await node.said("one")).slice(0, 2)).toEqual([
      "finished",
      expect.stringMatching(/^capability_denied/),
    ]);
  });
});

it("run --watch rebuilds on each save, and says why a bad one is not run", async () => {
  const project = new Project({ "runtime.toml": ENTRY, "agent.ts": saying("first") });
  const node = await project.start(["--watch"]);
  await hears(node, "one", "first");
  project.write("agent.ts", "export default {\n  tick( }");
  await hears(node, "akshi", "agent.ts:2");
  project.write("agent.ts", `${saying("never")}\nthrow new Error("at the top");`);
  await hears(node, "akshi", "at the top");
  expect(await node.status("one")).toMatchObject({ error: null });

  project.write("word.ts", 'export const word = "sécond";');
  project.write(
    "agent.ts",
    'import { word } from "./word.ts";\nexport default { tick: (ctx) => ctx.logInfo(word) };',
  );
  await hears(node, "one", "sécond");
  project.write("word.ts", 'export const word = "third";');
  await hears(node, "one", "third");
  project.write("agent.ts", 'export default {\n  tick() {\n    throw new Error("mine");\n  } };');
  await hears(node, "one", "agent.ts:3");

  project.write(
    "runtime.toml",
    `${ENTRY}capabilities = ["filesystem"]\nfilesystem = { writable_paths = ["."] }`,
  );
  await hears(node, "akshi", "(new config)");
  project.write("agent.ts", saying("planted"));
  await hears(node, "akshi", "does not build from it");
  expect(await node.said("one")).not.toContain("planted");
});
