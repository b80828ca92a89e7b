import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult } from "../../base/command/output.ts";
import { withRunningNode } from "../../base/command/reach.ts";

export function register(program: Command): void {
  program
    .command("dashboard")
    .description("Print a link that logs a browser in, once")
    .action(action(printLink));
}

async function printLink(options: Globals): Promise<void> {
  const result = await withRunningNode(options, (node) => node.call("dashboard.link", {}));
  printResult(options, result, ({ link }) => link);
}
