import type { Command } from "commander";
import { action } from "../options.ts";
import { runSharedNode } from "../shared-node.ts";

export function register(program: Command): void {
  program.command("shared-node", { hidden: true }).action(action(runSharedNode));
}
