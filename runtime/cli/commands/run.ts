import { type Command, Option } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { SEVERITIES, type Severity } from "../../base/common/levels.ts";
import { startSandboxAhead } from "../../engine/sandbox/spawn.ts";
import type { StartOptions } from "../start.ts";

export interface RunOptions extends StartOptions {
  once?: boolean;
  detach?: boolean;
  failOn?: Severity;
}

export function register(program: Command): void {
  withRunOptions(program.command("run").description("Run the agents of runtime.toml, with the dashboard"))
    .addOption(new Option("--background").hideHelp())
    .addHelpText(
      "after",
      "\nExit codes: 0 fine, 1 an agent failed, 2 wrong usage or config, 3 --fail-on reached.",
    )
    .action(action(run));

  program
    .command("restart")
    .description("Check the config, stop the running node, and start it in the background")
    .action(action(restart));
}

export function withRunOptions(command: Command): Command {
  return command
    .option("--once", "work through what there is to do, print the findings and exit")
    .addOption(
      new Option("--fail-on <severity>", "with --once: exit 3 on a finding this serious").choices(SEVERITIES),
    )
    .addOption(new Option("-d, --detach", "run in the background").conflicts("once"))
    .addOption(new Option("--stream", "print models' answers as they arrive").conflicts("detach"))
    .addOption(new Option("--watch", "rebuild and reload agents when their files change").conflicts("once"))
    .option("--otlp-endpoint <url>", "send spans to this OpenTelemetry collector")
    .option("--no-wasm-cache", "compile components afresh");
}

export async function run(options: RunOptions): Promise<void> {
  if (!options.detach) startSandboxAhead();
  if (options.once) return (await import("../run-once.ts")).runOnce(options);
  if (options.failOn) throw new AkshiError("invalid_argument", "--fail-on needs --once");
  if (!options.detach) return (await import("../serve.ts")).serve(options);
  const { printStarted, startDetached } = await import("../../base/command/detached.ts");
  printStarted(options, await startDetached(options, flagsOf(options)));
}

/** The flags that a detached node inherits. */
function flagsOf({ wasmCache, watch, otlpEndpoint, verbose = 0 }: RunOptions): string[] {
  return [
    ...(wasmCache === false ? ["--no-wasm-cache"] : []),
    ...(otlpEndpoint ? ["--otlp-endpoint", otlpEndpoint] : []),
    ...(watch ? ["--watch"] : []),
    ...Array<string>(verbose).fill("-v"),
  ];
}

async function restart(options: Globals): Promise<void> {
  const [{ restartNode }, { printStarted }] = await Promise.all([
    import("../../base/command/restart.ts"),
    import("../../base/command/detached.ts"),
  ]);
  printStarted(options, await restartNode(options));
}
