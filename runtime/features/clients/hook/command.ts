import type { Command } from "commander";
import { action } from "../../../base/command/options.ts";
import { runHook } from "./run.ts";

export function register(program: Command): void {
  program
    .command("gate")
    .description(
      "Claude Code's PreToolUse hook: answers deny or ask by the policy, or nothing; any failure exits 2",
    )
    .option("-a, --agent <name>", "judge and record the calls as this agent's (default: by [client])")
    .addHelpText(
      "after",
      "\nMatching shell commands is advice, not a sandbox: a script or another spelling gets past it.",
    )
    .action(action(runHook));
}
