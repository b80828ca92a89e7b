/** What the tests of every language do as an author would. */
import { execFile } from "node:child_process";
import fs from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { CACHE, Project, ROOT } from "../support/project.ts";

export const ENDINGS = { typescript: "ts", python: "py", rust: "rs" };
export type Language = keyof typeof ENDINGS;

/** A folder whose commands find the toolchains. Crates are compiled once for all projects. */
export function workshop(files = {}) {
  const project = new Project(files);
  const toolchains = Object.entries(process.env).filter(([name]) =>
    /^(HOME$|CARGO_|RUSTUP_|SSL_CERT)|_proxy$/i.test(name),
  );
  Object.assign(project.env, Object.fromEntries(toolchains), {
    PATH: [join(ROOT, ".venv", "bin"), process.env.PATH].join(delimiter),
    CARGO_TARGET_DIR: join(CACHE, "cargo"),
  });
  return project;
}

/** Runs the test that `create agent` wrote, with this repository's vitest. It rejects if that fails. */
export async function runOwnTest(project: Project, folder: string) {
  fs.symlinkSync(join(ROOT, "node_modules"), project.path(`${folder}/node_modules`));
  const args = [join(ROOT, "node_modules/vitest/vitest.mjs"), "run", "--no-color"];
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    cwd: project.path(folder),
    env: project.env,
  });
  return stdout;
}
