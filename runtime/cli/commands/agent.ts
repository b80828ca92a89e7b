import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, table } from "../../base/command/output.ts";
import { dataFolder, withRunningNode } from "../../base/command/reach.ts";
import { loadConfig } from "../../base/config/load.ts";
import { shown } from "../../base/config/locate.ts";
import { ControlClient } from "../../base/control/client.ts";

const ORDERS = [
  ["start", "Let a stopped agent tick on its schedule again", "has started"],
  [
    "stop",
    "Keep an agent from ticking until it is started or the node restarts",
    "will not tick again until you start it",
  ],
  ["run", "Have an agent tick now", "will tick now"],
] as const;

export function register(program: Command): void {
  const agent = program.command("agent").description("List, start, stop or run single agents");
  agent
    .command("list")
    .description("List the config's agents, with their state if a node is running")
    .action(action(list));
  for (const [order, description, done] of ORDERS) {
    const give = async (options: Globals, name: string): Promise<void> => {
      const status = await withRunningNode(options, (node) => node.call(`agents.${order}`, { agent: name }));
      printResult(options, status, () => `${name} ${done}.`);
    };
    agent.command(`${order} <name>`).description(description).action(action(give));
  }
}

async function list(options: Globals): Promise<void> {
  const { agents } = loadConfig(options.config).config;
  const client = await ControlClient.connect(dataFolder(options));
  const running = (await client?.call("agents.status", {}).finally(() => client.close())) ?? [];
  const states = new Map(running.map(({ name, status }) => [name, status]));
  const rows = agents.map(({ name, enabled, code, schedule, description }) => ({
    name,
    enabled,
    status: states.get(name) ?? null,
    runs: code.kind === "wasm" ? shown(code.path) : `built-in ${code.name}`,
    schedule: "cron" in schedule ? schedule.cron : `every ${schedule.intervalMs / 1000} s`,
    description,
  }));
  printResult(options, rows, () =>
    rows.length === 0
      ? "There are no agents. Add one to runtime.toml, or start one with `akshi create agent`."
      : table(
          ["AGENT", "STATE", "RUNS", "SCHEDULE"],
          rows.map((row) => [
            row.name,
            row.enabled ? (row.status ?? "not running") : "disabled",
            row.runs,
            row.schedule,
          ]),
        ),
  );
}
