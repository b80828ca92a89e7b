// `npm run fixtures` stores what this release writes, under test/compat/releases. Run it once for each release.
import * as fs from "node:fs";
import { join } from "node:path";
import { packFolder } from "../runtime/base/common/archive.ts";
import { buildInfo, installed } from "../runtime/base/common/install.ts";
import { component, scripted, wat } from "../test/support/guests.ts";
import { cleanUp, Project } from "../test/support/project.ts";

const folder = installed("test", "compat", "releases", buildInfo().version);
if (fs.existsSync(folder))
  throw new Error(`${folder} is there already, and a release's fixtures never change.`);

const CONFIG =
  'identity = { name = "fixture", log_retention_days = 36500, audit_retention_days = 36500 }\n\n[[agents]]\nname = "small"\nwasm = "small.wasm"\ncapabilities = ["a2a.receive"]\n';
const SCRIPT = `ctx.dbExec("CREATE TABLE kept (n)"); ctx.dbExec("INSERT INTO kept VALUES (7)"); ctx.report({ severity: "error", title: "kept" });
  ctx.journalInsert("key", "kept"); ctx.a2aSend("small", "kept"); say("kept")`;

const writer = await scripted(
  "writer",
  SCRIPT,
  'capabilities = ["database", "findings", "journal", "a2a.send"]',
);
const [, module = ""] = /wasm = "(.*)"/.exec(writer) ?? [];
const project = new Project({
  "runtime.toml": CONFIG + writer.replace(module, "writer.wasm"),
  "small.wasm": fs.readFileSync(await wat(component({}))),
  "writer.wasm": fs.readFileSync(module),
  "plan.json": JSON.stringify({ agent: "small", steps: [{ id: "sure", check: true }] }),
});
await project.json(["secret", "set", "kept"], { input: "only-for-this-fixture" });
await project.once();
await project.json(["plan", "sign", "plan.json"]);
await project.json(["kill-switch", "spend", "on"]);

// Only the hand-written component stays, which keeps the fixtures small.
project.write("runtime.toml", CONFIG);
for (const name of fs.readdirSync(project.path("akshi-data/modules"))) {
  const path = project.path(`akshi-data/modules/${name}`);
  if (fs.statSync(path).size > 10_000) fs.rmSync(path);
}
await project.json(["registry", "publish", "small", "-o", join(folder, "package.tar.gz")]);
await project.json(["audit", "export", join(folder, "export.jsonl")]);
await project.json(["audit", "bundle", "-o", join(folder, "bundle.tar.gz")]);
await project.json(["replay", "--agent", "small", "--save", join(folder, "recording.json")]);
await project.json(["snapshot", "export", join(folder, "snapshot.tar.gz")]);
fs.rmSync(project.path("writer.wasm"));
await packFolder(project.dir, join(folder, "project.tar.gz"));
await cleanUp();
