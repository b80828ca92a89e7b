import { type Command, Option } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { writeAtomically } from "../../base/common/atomic.ts";
import { type Json, parseJson } from "../../base/common/json.ts";
import { readTextFile } from "../../base/common/text.ts";
import { PACKAGE_LIMITS } from "../../base/limits/packages.ts";
import { type Proposal, verifyProposal } from "./proposal.ts";

export function register(program: Command): void {
  const mutation = program.command("mutation").description("Change an agent's entry by signed proposals");
  mutation
    .command("propose")
    .description("Work out a change from what the agent has done; --json prints the proposal itself")
    .requiredOption("-a, --agent <name>", "the agent")
    .addOption(
      new Option("--strategy <name>", "fewer grants, or a better prompt")
        .choices(["tighten", "optimize"])
        .default("tighten"),
    )
    .option("-o, --output <file>", "where to write it (default, without --json: its id with .json)")
    .action(action(propose));

  mutation
    .command("show <file>")
    .description("Check a proposal's signature, and print it")
    .action(
      action((options: Globals, file: string) => printResult(options, verifyProposal(read(file)), describe)),
    );

  mutation
    .command("apply <file>")
    .description("Apply a proposal, unless it is stale or altered; a running agent is reloaded")
    .option("--dry-run", "check it and show it, but change nothing")
    .action(action(apply));

  mutation
    .command("rollback")
    .description("Undo an agent's last mutation")
    .requiredOption("-a, --agent <name>", "the agent")
    .action(
      action(async (options: Globals & { agent: string }) =>
        printResult(
          options,
          await askNode(options, "mutation.rollback", { agent: options.agent }),
          ({ id }) => `Rolled back ${id}.`,
        ),
      ),
    );
}

const read = (file: string): Json => parseJson(readTextFile(file, PACKAGE_LIMITS.maxDocumentBytes), file);

function describe({ id, strategy, agent, node, reasons, diff }: Proposal): string {
  return [
    `${id}: ${strategy} "${agent}", signed by ${node}`,
    ...reasons.map((reason) => `- ${reason.replace(/\s+/g, " ")}`),
    "",
    diff || "There is nothing to change.",
  ].join("\n");
}

async function propose(
  options: Globals & { agent: string; strategy: "tighten" | "optimize"; output?: string },
): Promise<void> {
  const proposal = await withProgress(
    () => "Working it out",
    askNode(options, "mutation.propose", { agent: options.agent, strategy: options.strategy }),
  );
  const file = options.output ?? (options.json || proposal.diff === "" ? undefined : `${proposal.id}.json`);
  if (file) writeAtomically(file, `${JSON.stringify(proposal, null, 2)}\n`);
  printResult(
    options,
    proposal,
    () => describe(proposal) + (file ? `\nTo apply it: akshi mutation apply ${file}` : ""),
  );
}

async function apply(options: Globals & { dryRun?: boolean }, file: string): Promise<void> {
  const { dryRun = false } = options;
  const { id, agent, diff } = await askNode(options, "mutation.apply", {
    proposal: read(file),
    dry_run: dryRun,
  });
  printResult(
    options,
    { id, agent, applied: !dryRun, diff },
    () =>
      `${diff}\n${dryRun ? "It would apply. Nothing was changed." : `Applied. To undo it: akshi mutation rollback --agent ${agent}`}`,
  );
}
