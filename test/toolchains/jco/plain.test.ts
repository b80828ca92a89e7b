/** A component that owes nothing to the SDK or to `akshi build`. */
import { execFile } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { Project, ROOT, until } from "../../support/project.ts";

const TICKS = 20_000;

it(`runs ${TICKS} ticks of a plain jco component with level memory`, { timeout: 900_000 }, async () => {
  const project = new Project({
    "wit/agent.wit": fs.readFileSync(join(ROOT, "wit/agent.wit")),
    "agent.js": `import { log, randomBytes } from "akshi:runtime/host@0.1.0";
      export function run() { log("debug", JSON.stringify([...randomBytes(16)])); }`,
    "runtime.toml": `[[agents]]\nname = "plain"\nwasm = "agent.wasm"\ntick_interval_ms = 1\nmax_iterations = ${TICKS}\n`,
  });
  const args = ["componentize", "agent.js", "--wit", "wit", "-n", "agent", "-o", "agent.wasm"];
  await promisify(execFile)(join(ROOT, "node_modules/.bin/jco"), args, { cwd: project.dir });
  const node = await project.start();
  const heaps: number[][] = [[], []];
  const last = await until(
    async () => {
      const status = await node.status("plain");
      heaps[status.ticks < TICKS / 2 ? 0 : 1].push(status.memory_profile.heap_bytes);
      return (status.error || status.status === "stopped") && status;
    },
    "the last tick",
    800_000,
  );
  expect(last).toMatchObject({ ticks: TICKS, error: null, restart_count: 0 });
  const [early, late] = heaps.map((some) => Math.max(...some));
  console.log(`Most guest memory in each half: ${early} and ${late} bytes`);
  expect(early).toBeGreaterThan(0);
  expect(late).toBeLessThanOrEqual(early * 1.1);
});
