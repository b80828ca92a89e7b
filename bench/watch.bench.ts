/** From saving a TypeScript file to its new tick: under `run --watch`, and with `build` and `reload`. */
import { cleanUp, Project, until } from "../test/support/project.ts";
import { report, summarise } from "./measure.ts";

const source = (mark: string): string => `export default { tick: (ctx) => ctx.logInfo("${mark}") };`;

async function measure(flags: string[], rounds: number): Promise<number> {
  const project = new Project({
    "runtime.toml": '[[agents]]\nname = "one"\nwasm = "agent.wasm"\n',
    "agent.ts": source("start"),
  });
  await project.json(["build", "agent.ts"]);
  const node = await project.start(flags);
  const logged = (text: string, sinceMs = 0): Promise<{ ts: string; message: string }> =>
    until(async () =>
      (await node.api("logs")).logs.find(
        ({ ts, message }) => message.includes(text) && Date.parse(ts) >= sinceMs,
      ),
    );
  await logged(flags.length > 0 ? "watching" : "start");

  const stages: Record<string, number[]> = {};
  for (let round = 0; round < rounds; round++) {
    const savedMs = Date.now();
    project.write("agent.ts", source(`saved at ${savedMs}`));
    if (flags.length === 0) for (const args of [["build", "agent.ts"], ["reload"]]) await project.json(args);
    const tickMs = Date.parse((await logged(`saved at ${savedMs}`)).ts);
    const times: Record<string, number> = { "in all": tickMs - savedMs };
    if (flags.length > 0) {
      const built = await logged("built ", savedMs);
      const [builtMs, buildMs] = [Date.parse(built.ts), Number(/(\d+) ms/.exec(built.message)?.[1])];
      Object.assign(times, {
        "until the file has settled": builtMs - buildMs - savedMs,
        "to bundle, patch and try": buildMs,
        "to reload and tick": tickMs - builtMs,
      });
    }
    for (const [stage, ms] of Object.entries(times)) (stages[stage] ??= []).push(ms);
  }
  for (const [stage, samples] of Object.entries(stages))
    report(`${flags[0] ?? "build and reload"}, ${stage}`, summarise(samples), "ms");
  await cleanUp();
  return summarise(stages["in all"] ?? []).median;
}

const watched = await measure(["--watch"], 11);
report("build and reload, against --watch", (await measure([], 3)) / watched, "times as long");
