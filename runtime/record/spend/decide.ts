import { AkshiError } from "../../base/common/errors.ts";
import { formatUsd } from "../../base/common/money.ts";
import { PERIODS, type Period, type SpendPolicy } from "../../base/config/sections/spend.ts";

export interface Cost {
  rail: string;
  worstCaseMicroUsd: number;
}

/** Whose money it is: one agent's, or the whole node's. */
export interface Account {
  /** The agent's name, or empty for the node. */
  name: string;
  policy: SpendPolicy;
  /** Spent or reserved. */
  used: Record<Period, number>;
}

export function ownerOf(account: Account): string {
  return account.name === "" ? "this node" : `agent "${account.name}"`;
}

/** Why the account cannot bear the cost, or null if it can. */
export function denialOf(account: Account, { rail, worstCaseMicroUsd: amount }: Cost): AkshiError | null {
  const { policy, used } = account;
  const owner = ownerOf(account);
  const table = account.name === "" ? "[economics]" : "[agents.spend]";
  if (policy.allowedRails && !policy.allowedRails.includes(rail)) {
    return new AkshiError(
      "rail_not_allowed",
      `${owner} may not pay by "${rail}". To allow it, set allowed_rails = ${JSON.stringify([...policy.allowedRails, rail])} under ${table}`,
    );
  }
  if (policy.perAction !== null && amount > policy.perAction) {
    const shorter = rail === "inference" ? ", or lower the route's max_output_tokens" : "";
    return new AkshiError(
      "per_action_limit_exceeded",
      `this call could cost ${formatUsd(amount)}, and ${owner} may spend ${formatUsd(policy.perAction)} on one. Raise per_inference_max_usd under ${table}${shorter}`,
    );
  }
  for (const period of PERIODS) {
    const budget = policy.budgets[period];
    if (budget === null || used[period] + amount <= budget) continue;
    return new AkshiError(
      "budget_exceeded",
      `this call could cost ${formatUsd(amount)}, and ${owner} has used ${formatUsd(used[period])} of its ${period} ${formatUsd(budget)}. Raise ${period}_budget_usd under ${table}`,
    );
  }
  return null;
}

/** What is left of the tightest budget. Null when there is none. */
export function remainingOf(accounts: Account[]): number | null {
  const left = accounts.flatMap(({ policy, used }) =>
    PERIODS.map((period) => (policy.budgets[period] ?? Infinity) - used[period]),
  );
  const least = Math.min(...left);
  return least === Infinity ? null : Math.max(0, least);
}
