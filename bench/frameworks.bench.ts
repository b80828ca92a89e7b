/** What an agent written with a framework costs, beside the same script on Node. */
import { execFile } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { guest } from "../test/support/guests.ts";
import { cleanUp, Project, ROOT, until } from "../test/support/project.ts";
import { endpoint, httpServer } from "../test/support/server.ts";
import { startOpenAi } from "../test/support/vendors/openai.ts";
import { report, summarise, timeMs } from "./measure.ts";

const MB = 2 ** 20;
const TICKS = 6;
const LIBRARIES = process.env.LIBRARIES?.split(",") ?? [
  "openai",
  "anthropic",
  "ai-sdk",
  "openai-agents",
  "langgraph",
];

const vendor = await startOpenAi(({ prompt }) =>
  prompt.includes("rain") ? "It rains." : { toolCalls: [{ name: "weather", arguments: { city: "Oslo" } }] },
);

async function inSandbox(name: string): Promise<{ firstMs: number; warmMs: number }> {
  const project = new Project({
    "runtime.toml": `[[agents]]\nname = "a"\nwasm = "a.wasm"\ncapabilities = ["inference"]\ntick_interval_secs = 0.1
      [[router.routes]]\nname = "m"\nprovider = "openai"\nmodel = "gpt-4o"\nbase_url = "${vendor.url}"\nlocal = true`,
  });
  const buildMs = await timeMs(() =>
    project.json(["build", join(ROOT, "examples", `${name}.ts`), "-o", "a.wasm"]),
  );
  const node = await project.start();
  await until(async () => (await node.said("a")).length > TICKS, "its ticks", 300_000);
  await node.stop();
  const traces: {
    error: unknown;
    started_at: string;
    duration_ms: number;
    fuel_used: number;
    memory_bytes: number;
  }[] = await project.json(["logs", "--traces", "--agent", "a"]);
  const [first, ...later] = traces
    .toSorted((a, b) => a.started_at.localeCompare(b.started_at))
    .slice(0, TICKS);
  if (!first || first.error) throw new Error(`${name} failed: ${JSON.stringify(first?.error)}`);
  const warm = summarise(later.map(({ duration_ms }) => duration_ms));
  report(`${name}: build`, buildMs / 1000, "s");
  report(`${name}: size`, statSync(project.path("a.wasm")).size / MB, "MB", { atMost: 10 });
  report(`${name}: first tick`, first.duration_ms, "ms");
  report(`${name}: warm tick`, warm, "ms");
  report(`${name}: fuel of the first tick`, first.fuel_used / 1e6, "million", { atMost: 1000 });
  report(`${name}: memory`, Math.max(...later.map(({ memory_bytes }) => memory_bytes)) / MB, "MB", {
    atMost: 64,
  });
  return { firstMs: first.duration_ms, warmMs: warm.median };
}

/** Only OpenAI's client runs outside the sandbox, as it contacts nothing but its base URL. */
async function onNode(): Promise<number[]> {
  const script = join(ROOT, "node_modules", ".cache", "akshi-bench-openai.mjs");
  await build({ entryPoints: [join(ROOT, "examples", "openai.ts")], format: "esm", outfile: script });
  const runs = `for (let run = 0; run < ${TICKS}; run++) {
    const started = performance.now();
    await import(${JSON.stringify(script)} + "?" + run);
    console.error(performance.now() - started);
  }`;
  const env = { OPENAI_BASE_URL: vendor.url, OPENAI_API_KEY: "none" };
  const { stderr } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", runs], {
    env,
  });
  return stderr.trim().split("\n").map(Number);
}

for (const name of LIBRARIES) {
  const { firstMs, warmMs } = await inSandbox(name);
  if (name !== "openai") continue;
  const [first = NaN, ...later] = await onNode();
  report("openai: first tick against Node's first run", firstMs / first, "times");
  report("openai: warm tick against Node's later runs", warmMs / summarise(later).median, "times");
}

const slow = await httpServer((_request, response) => void setTimeout(() => response.end("ok"), 200));
const overlapping = await guest(`
  for (let round = 0; round < 5; round++) {
    const took = [];
    for (const length of [1, 10]) {
      const started = performance.now();
      await Promise.all(Array.from({ length }, async () => (await fetch(process.env.URL)).text()));
      took.push(performance.now() - started);
    }
    console.log(took[1] / took[0]);
  }`);
const { said } = await new Project({
  "runtime.toml": `[[agents]]\nname = "a"\nwasm = "${overlapping}"\ncapabilities = ["http", "config.read"]
    env.URL = "${slow.url}"\n${endpoint("slow", slow.url)}`,
}).once();
report("ten requests of 200 ms against one", summarise(said("a").map(Number)), "times", { atMost: 2 });

await vendor.close();
await cleanUp();
