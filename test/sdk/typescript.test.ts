import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { draftProject } from "../../runtime/features/authoring/build/create.ts";
import { LANGUAGES } from "../../runtime/features/authoring/build/source.ts";
import { TEMPLATES } from "../../runtime/features/authoring/build/templates.ts";
import { loadConfig } from "../../runtime/base/config/load.ts";
import { Project, ROOT } from "../support/project.ts";
import { runOwnTest, workshop } from "./authoring.ts";

describe("a TypeScript agent", () => {
  it("has its packages, the usual globals, and its own random numbers", async () => {
    const entry = (name: string) => `[[agents]]\nname = "${name}"\nwasm = "agent.wasm"\n`;
    const project = new Project({
      "runtime.toml": entry("one") + entry("two"),
      "node_modules/shout/index.js": "module.exports = (text) => text.toUpperCase();",
      "agent.ts": `import shout from "shout";
        export default { tick() {
          const bytes = new TextEncoder().encode("é");
          console.log(shout(new TextDecoder().decode(bytes)), bytes.length, new URL("../b?c=1", "https://example.com/a/").href);
          console.log(Math.random());
        } };`,
    });
    await project.json(["build", "agent.ts"]);
    const { said } = await project.once();
    expect(said("one")[0]).toBe("É 2 https://example.com/b?c=1");
    expect(said("one")[1]).not.toBe(said("two")[1]);
  });

  it("is told at build time what replaces node:sqlite", async () => {
    const project = new Project({
      "agent.ts": 'import sqlite from "node:sqlite";\nexport const run = () => sqlite.backup("a");',
    });
    const { code, stderr } = await project.akshi(["build", "agent.ts"]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/agent\.ts:1.*"database" capability/);
  });
});

describe("create agent", () => {
  it("writes a project that builds and passes its own test, with an entry that runs from here", async () => {
    const project = workshop();
    const { entry } = await project.json([
      "create",
      "agent",
      "mine",
      "--template",
      "monitor",
      "--output_dir",
      "agents/mine",
    ]);
    await project.json(["build", "agents/mine"]);
    const page = fs.readFileSync(join(ROOT, "docs/test-kit.md"), "utf8");
    project.write("agents/mine/test/manual.test.ts", /```typescript\n([^]*?)```/.exec(page)[1]);
    expect(await runOwnTest(project, "agents/mine")).toMatch(/Tests +2 passed/);
    project.write("runtime.toml", entry);
    project.write("agents/mine/logs/a.log", "ERROR it broke\n");
    expect((await project.once()).findings).toMatchObject([{ title: "it broke" }]);
  });

  it.each(LANGUAGES)("drafts a valid config for every template in %s", (language) => {
    for (const template of Object.keys(TEMPLATES)) {
      const project = new Project(draftProject({ name: "mine", template, language }).files);
      const [agent] = loadConfig(project.path("runtime.toml"), {}).config.agents;
      expect(agent.permissions.size === 0, template).toBe(template === "blank");
    }
  });

  it.each([
    [["../up"], "letters"],
    [["new", "--template", "monitr"], "log-monitor"],
    [["taken"], "not an empty folder"],
  ])("refuses %j, and writes nothing", async (args, advice) => {
    const project = new Project({ "taken/work.txt": "mine" });
    const { code, stderr } = await project.akshi(["create", "agent", ...args]);
    expect(code).not.toBe(0);
    expect(stderr).toContain(advice);
    expect(fs.readdirSync(project.dir, { recursive: true })).toEqual(["taken", "taken/work.txt"]);
  });
});
