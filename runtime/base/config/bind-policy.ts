/** The parts of the node's policy that are settled when the config loads. The gate applies the rest. */
import { mayMatchWildcard } from "../common/wildcard.ts";
import type { Scope } from "./scope.ts";
import type { Policy } from "./sections/policy.ts";
import type { AgentConfig } from "./types.ts";

/** An agent that held one of these could approve its own actions, or open the vault. */
export const NODE_VARIABLES = ["AKSHI_TOKEN", "AKSHI_DASHBOARD_TOKEN", "AKSHI_VAULT_KEY"];

/** Null is unlimited. */
export function lowest(limits: (number | null)[]): number | null {
  const set = limits.filter((limit) => limit !== null);
  return set.length > 0 ? Math.min(...set) : null;
}

/** A cap lowers a budget, but gives none to an agent that has no spend table. */
export function capBudgets(agent: AgentConfig, policies: readonly Policy[]): AgentConfig {
  const { spend } = agent;
  if (!spend) return agent;
  const cap = (key: keyof Policy["budgets"], own: number | null): number | null =>
    lowest([own, ...policies.map(({ budgets }) => budgets[key])]);
  const { daily, monthly, lifetime } = spend.budgets;
  const budgets = {
    daily: cap("daily", daily),
    monthly: cap("monthly", monthly),
    lifetime: cap("lifetime", lifetime),
  };
  return { ...agent, spend: { ...spend, budgets, perAction: cap("perAction", spend.perAction) } };
}

export function refuseBarredVariables(policies: readonly Policy[], scope: Scope): void {
  const barred = [...NODE_VARIABLES, ...policies.flatMap(({ deny }) => deny.variables)];
  for (const { name, path } of scope.variables) {
    if (path[0] === "agents" && barred.some((pattern) => mayMatchWildcard(pattern, name))) {
      scope
        .at(...path)
        .error(`uses ${name}, which never_allow keeps from every agent. Use another variable.`);
    }
  }
}
