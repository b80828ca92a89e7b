import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { withRunningNode } from "../../base/command/reach.ts";
import { succeeded } from "../../node/reload.ts";

export function register(program: Command): void {
  program
    .command("reload")
    .description("Apply the policy now, and give each agent its new module and entry after its current tick")
    .option("--agent <name>", "only this agent")
    .action(action(reload));
}

async function reload(options: Globals & { agent?: string }): Promise<void> {
  const result = await withRunningNode(options, (node) =>
    withProgress(() => "Reloading", node.call("agents.reload", { agent: options.agent })),
  );
  printResult(options, result, ({ agents, needs_restart: held }) => {
    const lines = agents.map(({ name, result, changed, error, after_tick }) => {
      const why = error
        ? `, and keeps its old module, less any grant that was withdrawn: ${error.detail}`
        : changed.length > 0
          ? ` (new ${changed.join(" and ")})`
          : "";
      return `${name}: ${result}${why}${after_tick ? ", from its next tick; withdrawn grants are gone now" : ""}`;
    });
    lines.push("The policy in the config now applies.");
    if (held.length > 0) lines.push(`Run \`akshi restart\` to apply changes to: ${held.join(", ")}.`);
    return lines.join("\n");
  });
  if (!succeeded(result)) process.exitCode = 1;
}
