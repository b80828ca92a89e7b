import { spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onCleanUp } from "../test/support/project.ts";

/** Starts a script that answers each line of input with a line of JSON. Undefined without its package. */
export async function pythonPeer(
  needs: string,
  script: string,
  ...args: string[]
): Promise<(<Answer>(request?: string) => Promise<Answer>) | undefined> {
  const python = process.env.PYTHON ?? "python3";
  if (spawnSync(python, ["-c", `import ${needs}`]).status !== 0) {
    console.log(`  ${needs}: skipped. Install it with pip, and name that Python in PYTHON.`);
    return undefined;
  }
  const child = spawn(python, [join(import.meta.dirname, script), ...args], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  onCleanUp(() => child.kill());
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return async (request = "") => {
    child.stdin.write(`${request}\n`);
    return JSON.parse((await lines.next()).value);
  };
}
