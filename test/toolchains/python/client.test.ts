import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { startGuardedNode } from "../../sdk/guarded-node.ts";
import { ROOT, TOKEN } from "../../support/project.ts";

const SDK = join(ROOT, "sdk", "python");
const run = (tool: string, args: string[]) =>
  promisify(execFile)(join(ROOT, ".venv", "bin", tool), args, { cwd: SDK, env: { PYTHONPATH: SDK } });

it("the client reads, posts, streams, approves and sends tasks", async () => {
  const { stdout } = await run("python", [
    join(import.meta.dirname, "use_client.py"),
    await startGuardedNode(),
    TOKEN,
  ]);
  expect(JSON.parse(stdout)).toEqual({
    ok: true,
    agent: "worker",
    refused: 401,
    findings: 1200,
    task: "completed",
    said: "stored note",
  });
});

it("the SDK is strictly typed and tidy", async () => {
  expect((await run("mypy", ["--cache-dir=/dev/null", "akshi_sdk"])).stdout).toContain("Success");
  expect((await run("ruff", ["check", "--no-cache"])).stdout).toContain("passed");
});
