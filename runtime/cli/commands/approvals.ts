import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { duration, note, printResult, table } from "../../base/command/output.ts";
import { askNode, withNode } from "../../base/command/reach.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { plural } from "../../base/common/strings.ts";
import type { Approval } from "../../engine/policy/approval-store.ts";

interface DecideOptions extends Globals {
  all?: boolean;
  agent?: string;
  always?: boolean;
  reason?: string;
}

export function register(program: Command): void {
  const approvals = program.command("approvals").description("Decide the actions that wait for a person");
  approvals
    .command("list", { isDefault: true })
    .description("List the waiting requests, riskiest first")
    .option("--all", "also those that were decided, timed out or were cancelled")
    .option("-a, --agent <name>", "only this agent's")
    .action(action(listApprovals));
  approvals
    .command("show")
    .description("Show exactly what a request would do")
    .argument("<id>")
    .option("--full", "the whole action as it was written, with its padding; only while it waits")
    .action(action(show));

  for (const decision of ["approve", "deny"] as const) {
    const command = approvals
      .command(decision)
      .description(decision === "approve" ? "Let waiting actions run, once each" : "Refuse waiting actions")
      .argument("[ids...]")
      .option("--all", "every request that is waiting now")
      .option("-a, --agent <name>", "with --all: only this agent's")
      .option("--reason <text>", "kept in the receipt; on a denial the agent is told it")
      .action(action((options: DecideOptions, ids: string[]) => decide(options, decision, ids)));
    if (decision === "approve")
      command.option(
        "--always",
        "also allow this agent the same action on the same target, until its module changes",
      );
  }

  approvals
    .command("always")
    .description("List the standing approvals")
    .action(
      action(async (options: Globals) =>
        printResult(options, await askNode(options, "approvals.standing", {}), (all) =>
          all.length === 0
            ? "There are none."
            : table(
                ["ID", "AGENT", "ACTION", "TARGET"],
                all.map((one) => [one.id, one.agent, one.action, one.target]),
              ),
        ),
      ),
    );
  approvals
    .command("revoke")
    .description("End a standing approval")
    .argument("<id>")
    .action(
      action(async (options: Globals, id: string) =>
        printResult(options, await askNode(options, "approvals.revoke", { id }), () => `Revoked ${id}.`),
      ),
    );
}

export async function listApprovals(options: Globals & { all?: boolean; agent?: string }): Promise<void> {
  const approvals = await askNode(options, "approvals.list", {
    status: options.all ? "all" : "pending",
    agent: options.agent,
  });
  printResult(options, approvals, () => {
    if (approvals.length === 0) return "Nothing is waiting.";
    const age = ({ requested_at }: Approval): string =>
      duration(Math.max(0, Date.now() - Date.parse(requested_at)));
    const rows = approvals.map((one) => [
      one.id,
      one.status,
      one.risk_score.toFixed(2),
      age(one),
      one.agent,
      one.capability,
      one.target,
    ]);
    return `${table(["ID", "STATUS", "RISK", "AGE", "AGENT", "CAPABILITY", "TARGET"], rows)}\n\`akshi approvals show ID\` gives the whole action.`;
  });
}

async function show(options: Globals & { full?: boolean }, id: string): Promise<void> {
  const approval = await askNode(options, "approvals.show", { id });
  const whole = options.full ? await askNode(options, "approvals.whole", { id }) : undefined;
  printResult(options, whole ? { ...approval, detail: whole.text, hidden_chars: 0 } : approval, describe);
}

/** The agent's own text is set off, so that it cannot pass for the lines around it. */
function describe(approval: Approval): string {
  return [
    `${approval.id} is ${approval.status}: ${approval.agent} asks for ${approval.action}, as required by ${approval.required_by}.`,
    `Risk ${approval.risk_score.toFixed(2)}: ${approval.risk_reasons.join("; ")}.`,
    approval.decided_at
      ? `Ended at ${approval.decided_at}${approval.operator ? ` by ${approval.operator}` : ""}.`
      : `Denied at ${approval.expires_at} unless decided.`,
    approval.detail.replace(/^/gm, "  | "),
    ...(approval.hidden_chars
      ? [
          `NOT SHOWN: ${plural(approval.hidden_chars, "character")} from the middle. Add --full to read all of it.`,
        ]
      : []),
  ].join("\n");
}

function decide(options: DecideOptions, decision: "approve" | "deny", named: string[]): Promise<void> {
  const { all = false, agent, always, reason } = options;
  if (all === named.length > 0)
    throw new AkshiError("invalid_argument", "name the requests by id, or give --all");
  return withNode(options, async (client) => {
    const ids = all ? (await client.call("approvals.list", { agent })).map(({ id }) => id) : named;
    const result = await client.call("approvals.decide-batch", { ids, decision, always, reason });
    printResult(
      options,
      result,
      () => `${decision === "approve" ? "Approved" : "Denied"} ${result.ids.join(", ") || "nothing"}.`,
    );
    for (const id of named.filter((one) => !result.ids.includes(one))) {
      note(`${id} is not waiting. \`akshi approvals list --all\` shows what became of it.`);
      process.exitCode = 1;
    }
  });
}
