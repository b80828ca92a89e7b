/** Proposing, applying and rolling back changes to the config. Each step leaves a receipt. */
import { randomBytes } from "node:crypto";
import { basename } from "node:path";
import { isoTime, type Clock } from "../../base/common/clock.ts";
import { diffOf, patched } from "../../base/common/diff.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { ConfigChange } from "../../base/config/change.ts";
import { ConfigDraft } from "../../base/config/draft.ts";
import { agentNamed } from "../../base/config/schema.ts";
import type { Client } from "../../base/control/method.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Identity } from "../../record/identity/identity.ts";
import type { KillSwitches } from "../../record/spend/kill-switches.ts";
import { MutationHistory } from "./history.ts";
import { type Proposal, verifyProposal } from "./proposal.ts";
import { STRATEGIES, type StrategyNeeds } from "./strategies.ts";

export interface MutationNeeds extends StrategyNeeds {
  clock: Clock;
  identity: Identity;
  receipts: Receipts;
  redactor: Redactor;
  switches: KillSwitches;
  changeConfig(change: ConfigChange): Promise<void>;
}

export async function propose(
  node: MutationNeeds,
  { agent, strategy }: { agent: string; strategy: keyof typeof STRATEGIES },
  { operator, signal }: Client,
): Promise<Proposal> {
  const draft = new ConfigDraft(node.config.file);
  const { text, reasons } = await STRATEGIES[strategy](
    node,
    draft,
    agentNamed(draft.resolve(), agent),
    signal,
  );
  // The lines around a change may hold a secret, and a proposal is meant to be passed around.
  const diff = [3, 0]
    .map((context) => diffOf(basename(draft.file), draft.text, text, context))
    .find((one) => node.redactor.text(one) === one);
  if (diff === undefined)
    throw new AkshiError(
      "policy_denied",
      "the lines to change hold a secret. Move it to .env, and use ${NAME}.",
    );
  const proposal = node.identity.node.seal({
    type: "akshi.mutation" as const,
    version: 1 as const,
    id: `mut-${randomBytes(5).toString("hex")}`,
    node: node.identity.node.did,
    agent,
    strategy,
    created_at: isoTime(node.clock()),
    base: draft.hash,
    diff,
    reasons: node.redactor.value(reasons),
  });
  node.receipts.append(agent, {
    kind: "operator",
    action: "mutation.propose",
    target: proposal.id,
    outcome: "ok",
    facts: { operator, strategy, diff_hash: digest(diff) },
  });
  return proposal;
}

export async function apply(
  node: MutationNeeds,
  given: unknown,
  dryRun: boolean,
  operator: string,
): Promise<Proposal> {
  const proposal = verifyProposal(given);
  const { id, agent, diff, base } = proposal;
  if (proposal.node !== node.identity.node.did)
    throw new AkshiError(
      "verification_failed",
      `the proposal is from another node, ${proposal.node}. Propose it here.`,
    );
  if (diff === "") throw new AkshiError("conflict", "the proposal changes nothing");
  const draft = new ConfigDraft(node.config.file);
  const text = draft.hash === base ? patched(draft.text, diff, "forwards") : undefined;
  if (text === undefined)
    throw new AkshiError(
      "conflict",
      `the proposal is stale: ${draft.file} has changed since it was made. Propose again.`,
    );
  draft.resolve(text);
  if (node.switches.isOn("mutation"))
    throw new AkshiError(
      "kill_switch_on",
      "mutations are stopped. To resume: akshi kill-switch mutation off",
    );
  if (dryRun) return proposal;

  const history = new MutationHistory(node.database);
  const bytes = draft.encode(text);
  history.add({ id, agent, diff, before: draft.bytes, after_hash: digest(bytes) });
  await node
    .changeConfig({
      agent,
      base,
      bytes,
      action: "mutation.apply",
      target: id,
      facts: { operator },
    })
    .catch((error: unknown) => {
      history.remove(id);
      throw error;
    });
  return proposal;
}

/** If the file has been edited since, only the mutation's own lines are put back. */
export async function rollBack(
  node: MutationNeeds,
  agent: string,
  operator: string,
): Promise<{ id: string; agent: string }> {
  const history = new MutationHistory(node.database);
  const last = history.last(agent);
  if (!last) throw new AkshiError("not_found", `no mutation of "${agent}" is in force`);
  const draft = new ConfigDraft(node.config.file);
  const untouched = [last.after_hash, digest(last.before)].includes(draft.hash);
  const text = patched(draft.text, last.diff, "backwards");
  if (!untouched && text === undefined)
    throw new AkshiError(
      "conflict",
      `the lines of ${last.id} have been edited since. Undo it by hand:\n${last.diff}`,
    );
  const bytes = untouched ? last.before : draft.encode(text ?? "");
  await node.changeConfig({
    agent,
    base: draft.hash,
    bytes,
    action: "mutation.rollback",
    target: last.id,
    facts: { operator },
  });
  history.remove(last.id);
  return { id: last.id, agent };
}
