import type { Command } from "commander";
import { succeeded } from "../../node/reload.ts";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { withRunningNode } from "../reach.ts";

export function register(program: Command): void {
  program
    .command("reload")
    .description("Give the running agents their new modules and entries, each after its current tick")
    .option("--agent <name>", "only this agent")
    .action(action(reload));
}

async function reload(options: Globals & { agent?: string }): Promise<void> {
  const result = await withRunningNode(options, (node) =>
    withProgress(() => "Reloading", node.call("agents.reload", { agent: options.agent })),
  );
  printResult(options, result, ({ agents, needs_restart: held }) => {
    const lines = agents.map(({ name, result, changed, error }) => {
      const why = error
        ? `, and is left as it was: ${error.detail}`
        : changed.length > 0
          ? ` (new ${changed.join(" and ")})`
          : "";
      return `${name}: ${result}${why}`;
    });
    if (held.length > 0) lines.push(`Run \`akshi restart\` to apply changes to: ${held.join(", ")}.`);
    return lines.join("\n") || "There are no agents.";
  });
  if (!succeeded(result)) process.exitCode = 1;
}
