import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult, table, withProgress } from "../../base/command/output.ts";
import { askNode, dataFolder } from "../../base/command/reach.ts";
import { writeAtomically } from "../../base/common/atomic.ts";
import { isoTime } from "../../base/common/clock.ts";
import { loadConfig } from "../../base/config/load.ts";
import { agentNamed } from "../../base/config/schema.ts";
import { ControlClient } from "../../base/control/client.ts";
import { type EffectiveLine, effectivePolicy } from "../../engine/policy/effective.ts";
import type { CapabilityScan } from "../../node/control/capabilities.ts";

export function register(program: Command): void {
  program
    .command("policy")
    .description("Inspect the policy")
    .command("effective")
    .description("Show what an agent may do once every policy applies, and where each line comes from")
    .argument("<agent>")
    .action(action(effective));

  const capability = program
    .command("capability")
    .description("Set what components import beside what they are granted");
  capability
    .command("scan")
    .description("Print a summary")
    .option("-a, --agent <name>", "only this agent")
    .action(
      action(async (options: Globals & { agent?: string }) =>
        printResult(options, await scan(options), (scans) => scans.map(summarise).join("\n\n")),
      ),
    );
  capability
    .command("report")
    .description("Write the whole report, with each agent's effective policy, as JSON")
    .argument("<file>")
    .action(action(report));
}

async function effective(options: Globals, name: string): Promise<void> {
  const { config } = loadConfig(options.config);
  const written = effectivePolicy(config, agentNamed(config, name));
  const client = await ControlClient.connect(dataFolder(options));
  const node = await client?.call("policy.effective", { agent: name }).finally(() => client.close());
  const loaded = node?.config === config.file && node.profile === config.profile ? node.lines : null;
  const meaning = (all: EffectiveLine[]): string =>
    JSON.stringify(all.map((line) => Object.values(line).slice(0, 3)));
  const needs_reload = loaded !== null && meaning(loaded) !== meaning(written);
  const lines = needs_reload ? loaded : written;
  if (needs_reload)
    note(
      "This is what the running node applies. The config now says otherwise: run `akshi reload`.",
      "warning: ",
    );
  printResult(options, { agent: name, lines, needs_reload }, () =>
    table(
      ["KIND", "WHAT", "RESULT", "FROM"],
      lines.map((line) => Object.values(line)),
    ),
  );
}

async function scan(options: Globals & { agent?: string }): Promise<CapabilityScan[]> {
  const scans = await withProgress(
    () => "Reading components",
    askNode(options, "capabilities.scan", { agent: options.agent }),
  );
  if (scans.some(({ error }) => error)) process.exitCode = 1;
  return scans;
}

function summarise({ agent, error, capabilities }: CapabilityScan): string {
  if (error) return `${agent}: ${error}`;
  const verdict = (imported: boolean, granted: boolean): string =>
    !granted ? "calls would be denied" : imported ? "" : "never used: remove the grant";
  const rows = capabilities.map(({ name, imported, granted }) => [
    name,
    imported ? "yes" : "no",
    granted ? "yes" : "no",
    verdict(imported, granted),
  ]);
  return `${agent}\n${table(["CAPABILITY", "IMPORTED", "GRANTED", ""], rows)}`;
}

async function report(options: Globals, file: string): Promise<void> {
  const { config } = loadConfig(options.config);
  const agents = (await scan(options)).map((one) => ({
    ...one,
    policy: effectivePolicy(config, agentNamed(config, one.agent)),
  }));
  writeAtomically(
    file,
    `${JSON.stringify({ type: "akshi.capability-report", version: 1, ts: isoTime(Date.now()), agents }, null, 2)}\n`,
  );
  printResult(options, { file, agents: agents.length }, () => `Wrote ${file}.`);
}
