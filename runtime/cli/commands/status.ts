import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { duration, printResult, table } from "../../base/command/output.ts";
import { stopNode, withRunningNode } from "../../base/command/reach.ts";
import { grouped } from "../../base/common/strings.ts";
import type { AgentReport } from "../../engine/supervisor/agent.ts";

export function register(program: Command): void {
  program
    .command("stop")
    .description("Stop the running node; running ticks may finish")
    .action(
      action(async (options: Globals) => {
        await withRunningNode(options, stopNode);
        printResult(options, { stopped: true }, () => "Stopped.");
      }),
    );

  program
    .command("status")
    .description("Show each agent's state; exits 1 if no node is running")
    .option("-a, --agent <name>", "only this agent")
    .option("--approvals", "list the actions that wait for a person instead")
    .action(action(status));
}

async function status(options: Globals & { agent?: string; approvals?: boolean }): Promise<void> {
  if (options.approvals) return (await import("./approvals.ts")).listApprovals(options);
  const agents = await withRunningNode(options, (client) =>
    client.call("agents.status", { agent: options.agent }),
  );
  printResult(options, agents, statusTable);
}

function statusTable(agents: AgentReport[]): string {
  if (agents.length === 0) return "The node is running, with no agents. Add one to runtime.toml.";
  const rows = agents.map(
    ({ name, status, ticks, last_activity_ms_ago: ago, restart_count, memory_profile, storage, error }) => [
      name,
      status,
      ticks,
      ago === null ? "never" : `${duration(ago)} ago`,
      restart_count,
      `${(memory_profile.heap_bytes / 2 ** 20).toFixed(1)} MB`,
      `${(storage.used_bytes / 2 ** 20).toFixed(1)}${storage.quota_bytes ? ` of ${grouped(storage.quota_bytes / 2 ** 20)}` : ""} MB`,
      error && `${error.code}: ${error.detail}`,
    ],
  );
  return table(["AGENT", "STATE", "TICKS", "LAST TICK", "RESTARTS", "MEMORY", "STORED", "ERROR"], rows);
}
