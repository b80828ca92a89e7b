/** One component's CPU-bound tick: metered, unmetered, and on Wasmtime with fuel where that is installed. */
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transpileBytes } from "@bytecodealliance/jco-transpile";
import { Sandbox } from "../runtime/engine/sandbox/sandbox.ts";
import { RUN } from "../runtime/engine/sandbox/wire.ts";
import { guest } from "../test/support/guests.ts";
import { cleanUp, onCleanUp } from "../test/support/project.ts";
import { nodeWith } from "./in-process.ts";
import { interleave, report, timeMs } from "./measure.ts";
import { pythonPeer } from "./python-peer.ts";

const WORKLOADS = {
  arithmetic: "let hash = 0; for (let n = 0; n < 1e6; n++) hash = (hash * 31 + n) | 0;",
  "text and JSON": `const seen = new Map();
    for (let n = 0; n < 6000; n++) {
      const { message } = JSON.parse(JSON.stringify({ message: "request " + n + " took " + (n % 97) + " ms" }));
      const key = message.replace(/\\d+/g, "N").split(" ").sort().join();
      seen.set(key, (seen.get(key) ?? 0) + 1);
    }`,
};

async function ticker(directory: string): Promise<() => Promise<number>> {
  const sandbox = new Sandbox();
  onCleanUp(() => sandbox.retire());
  const tick = async (load?: { directory: string; memoryLimitBytes: number }): Promise<void> => {
    const { error } = await sandbox.tick({ load, entry: RUN, fuel: 1e12 }, async ({ name, args }) => ({
      value: name === "host.random-bytes" ? Buffer.alloc(Number(args[0])) : [],
    }));
    if (error) throw new Error(error.detail);
  };
  await tick({ directory, memoryLimitBytes: 2 ** 26 });
  // V8 optimises a function only once it is hot.
  for (let warming = 0; warming < 10; warming++) await tick();
  return () => timeMs(tick);
}

for (const [name, code] of Object.entries(WORKLOADS)) {
  const wasm = await guest(`export function run() { ${code} }`);
  const { node, project } = await nodeWith("");
  const { directory } = await node.components.load(wasm);
  cpSync(directory, project.path("plain"), { recursive: true });
  const { files } = await transpileBytes(readFileSync(wasm), {
    name: "agent",
    instantiation: "sync",
    base64Cutoff: 0,
  });
  for (const [file, bytes] of Object.entries(files))
    if (file.endsWith(".wasm")) writeFileSync(join(project.path("plain"), file), bytes);

  const peer = await pythonPeer("wasmtime", "wasmtime_peer.py", wasm);
  const { metered, plain, wasmtime } = await interleave(15, {
    metered: await ticker(directory),
    plain: await ticker(project.path("plain")),
    wasmtime: async () => (await peer?.<number>()) ?? NaN,
  });
  report(`${name}, metered`, metered, "ms");
  report(`${name}, unmetered`, plain, "ms");
  report(`${name}, metered to unmetered`, metered.median / plain.median, "x", { atMost: 1.3 });
  if (peer) report(`${name}, on Wasmtime with fuel`, wasmtime, "ms");
  if (peer) report(`${name}, metered to Wasmtime`, metered.median / wasmtime.median, "x", { atMost: 1.2 });
  await cleanUp();
}
