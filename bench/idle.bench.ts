/** The memory of a quiet node, and of one with 1,000 agents that tick once a minute. Linux only. */
import { spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { guest } from "../test/support/guests.ts";
import { cleanUp, Project, until } from "../test/support/project.ts";
import { report } from "./measure.ts";
import { processTree, proportionalMb } from "./processes.ts";

const AGENTS = 1000;
const INTERVAL_MS = 60_000;
/** V8 gives back the memory of its start-up after about this long. */
const SETTLE_MS = 20_000;

const wasm = await guest("export default { tick(ctx) { ctx.logDebug('tick'); } }");
const nodeOf = (count: number) =>
  new Project({
    "runtime.toml": Array.from(
      { length: count },
      (_, n) => `[[agents]]\nname = "a${n}"\nwasm = "${wasm}"\n`,
    ).join(""),
  });

// The first run compiles the component.
await nodeOf(1).once();
const bare = spawn(process.execPath, ["-e", "setInterval(() => {}, 1e6)"]);
await sleep(1000);
const bareMb = proportionalMb(bare.pid ?? 0);
bare.kill();
const one = await nodeOf(1).start();
await sleep(SETTLE_MS);
const oneMb = proportionalMb(one.pid);
report("a bare Node process", bareMb, "MB");
report(`an idle node with one agent, in ${processTree(one.pid).length} processes`, oneMb, "MB");
report("  that is", oneMb / bareMb, "x", { atMost: 4 });
await one.stop();

const project = nodeOf(AGENTS);
const many = await project.start();
let mostMb = 0;
const sampler = setInterval(() => (mostMb = Math.max(mostMb, proportionalMb(many.pid))), 1000);
await sleep(3 * INTERVAL_MS);
await until(async () => (await many.status(`a${AGENTS - 1}`)).ticks >= 3);
clearInterval(sampler);
const traces: { agent: string; started_at: string }[] = await project.json([
  "logs",
  "--traces",
  "--limit",
  "9999",
]);
const startsOf = (agent: string): number[] =>
  traces.filter((trace) => trace.agent === agent).map((trace) => Date.parse(trace.started_at));
const [began = 0] = startsOf("a0");
// Beats are spread 50 ms apart. Counted from the earliest, since the first tick itself waits for the start.
const offsets = Array.from({ length: AGENTS }, (_, n) =>
  startsOf(`a${n}`)
    .slice(1, 3)
    .map((start, round) => start - began - (round + 1) * INTERVAL_MS - n * 50),
).flat();
report("1,000 agents, the most memory beyond one's", mostMb - oneMb, "MB", { atMost: 400 });
report("the latest tick after the first round", Math.max(...offsets) - Math.min(...offsets), "ms", {
  atMost: 1000,
});
await cleanUp();
