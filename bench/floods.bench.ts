/** Whether one agent's flood delays the operator or a neighbour. `FLOOD=files` runs one. */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { scripted } from "../test/support/guests.ts";
import { cleanUp, onCleanUp, Project, until } from "../test/support/project.ts";
import { endpoint } from "../test/support/server.ts";
import { startOpenAi } from "../test/support/vendors/openai.ts";
import { report, timeMs } from "./measure.ts";

const SECONDS = Number(process.env.FLOOD_SECS ?? 20);
const BEAT_MS = 250;

/** Each is one call, which its agent repeats as fast as it can. The sizes are those of the limits. */
const FLOODS: Record<string, string> = {
  none: "ctx.sleepMs(100)",
  tools: `ctx.complete({ prompt: "?", tools: times(128, (t) => ({ name: "t" + t, parameters: { type: "object",
    properties: Object.fromEntries(times(900, (p) => ["p" + n + "_" + p, { type: "string" }])) } })) })`,
  pattern: `ctx.complete({ prompt: '"' + "a".repeat(60) + '!"', schema: { pattern: "^(a+)+$" } })`,
  files: 'ctx.fsWrite("out/" + n, state.bytes ??= new Uint8Array(8 * 2 ** 20).fill(120))',
  listings: 'ctx.fsList("many", "**/*.none")',
  tasks: 'ctx.a2aSend("sink", text(1000000))',
  findings: 'ctx.report(times(300, (k) => ({ severity: "info", title: n + " " + k, detail: text(32768) })))',
  "small findings": 'ctx.report(times(10000, (k) => ({ severity: "info", title: n + " " + k })))',
  journal: "ctx.journalAppend(text(262144))",
  http: 'ctx.httpRequest("POST", ctx.configGet("url"), {}, text(16 * 2 ** 20))',
  reads: 'ctx.fsRead("many/legacy.txt")',
  queries: "host.dbQuery(\"SELECT printf('%.*c', 16000000, 'x')\")",
  checkpoints:
    "ctx.report([], Object.fromEntries(times(10000, (k) => [k, n + text(1000)]))), ctx.checkpoints()",
  denials: 'host.wsSend("none", "")',
};

async function under(name: string, call: string): Promise<void> {
  const model = await startOpenAi(({ prompt }) => prompt);
  onCleanUp(model.close);
  const server = createServer((request, response) => request.resume().on("end", () => response.end()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onCleanUp(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const script = `const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
    const text = (length) => (state[length] ??= "x".repeat(length));
    for (const end = Date.now() + 2000; Date.now() < end; ) {
      const n = (state.n = (state.n ?? Date.now()) + 1);
      try { ${call}; } catch (error) { if (!error.payload) throw error; }
    }`;
  const grants = `capabilities = ["inference", "filesystem", "a2a.send", "findings", "journal", "http", "config", "database"]
    filesystem = { writable_paths = ["out"], allowed_paths = ["many"] }
    env.url = "${url}"\nfuel_limit = 0\nmemory_limit_mb = 1024\ntick_interval_ms = 10\nrestart_backoff_secs = 0
    ${endpoint("api", url, 'secret_env_var = "KEY"')}`;
  const project = new Project({
    ".env": "KEY=sk-0123456789abcdef0123456789",
    "runtime.toml": [
      await scripted(
        "neighbour",
        'ctx.configSet("beat", "1")',
        `capabilities = ["config"]\ntick_interval_ms = ${BEAT_MS}`,
      ),
      await scripted("sink", "", 'capabilities = ["a2a.receive"]'),
      await scripted("flooder", script, grants),
      `[[router.routes]]\nname = "a"\nprovider = "openai"\nmodel = "m"\nlocal = true\ncontext_tokens = 10000000\nbase_url = "${model.url}"`,
    ].join(""),
  });
  project.write("many/legacy.txt", Buffer.alloc(8 * 2 ** 20, "caf\xe9 cr\xe8me\n", "latin1"));
  for (let file = 0; name === "listings" && file < 100_000; file++)
    writeFileSync(project.path(`many/${file}`), "");
  const node = await project.start();
  await until(async () => (await node.status("neighbour")).ticks > 2);

  const [from, health, switches] = [Date.now(), [] as number[], [] as number[]];
  const probes: Promise<unknown>[] = [];
  // On a fixed beat, so that a stall counts once for each request that it would have held up.
  while (Date.now() - from < SECONDS * 1000) {
    probes.push(
      timeMs(() => node.api("health")).then((ms) => health.push(ms)),
      timeMs(() => node.api("kill-switches/spend", { on: false })).then((ms) => switches.push(ms)),
    );
    await sleep(40);
  }
  await Promise.all(probes);
  const { traces } = await node.api("traces?agent=neighbour&limit=10000");
  const starts: number[] = traces.map(({ started_at }) => Date.parse(started_at)).filter((at) => at >= from);
  const missed = Math.round(((starts.at(-1) ?? 0) - (starts[0] ?? 0)) / BEAT_MS) + 1 - starts.length;
  const { storage, error } = await node.status("flooder");
  if (error && error.code !== "limit_exceeded") throw new Error(`the flood failed: ${error.detail}`);

  const p99 = (all: number[]): number => all.sort((a, b) => a - b)[Math.floor(all.length * 0.99)] ?? NaN;
  console.log(` ${name} (${Math.round(storage.used_bytes / 2 ** 20)} MB stored)`);
  report("health, 99th percentile", p99(health), "ms", { atMost: 100 });
  report("the kill switch, 99th percentile", p99(switches), "ms", { atMost: 100 });
  report(`missed of a neighbour's ${starts.length + missed} ticks`, missed, "ticks", { atMost: 0 });
  await cleanUp();
}

for (const [name, call] of Object.entries(FLOODS))
  if (process.env.FLOOD?.split(",").includes(name) ?? true) await under(name, call);
