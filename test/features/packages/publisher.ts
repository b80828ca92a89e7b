import { readFileSync } from "node:fs";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";

/** A node whose agent "greeter" says its version, and can be published. */
export async function publisher() {
  const project = new Project();
  const release = async (version, more = "", args = []) => {
    project.write("runtime.toml", await scripted("greeter", `say("version ${version}")`, more));
    return project.json(["registry", "publish", "--version", version, ...args]);
  };
  const wasm = readFileSync(/wasm = "(.*)"/.exec(await scripted("greeter", ""))[1]);
  return { project, release, wasm };
}
