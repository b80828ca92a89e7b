import { AkshiError, type ErrorBody } from "../../base/common/errors.ts";
import { toUsd } from "../../base/common/money.ts";
import type { SpendPolicy } from "../../base/config/sections/spend.ts";
import type { Cost } from "./decide.ts";
import type { Ledger, Spender } from "./ledger.ts";

/** One account's spend and limits, in US dollars. A null limit is unlimited. */
export interface Statement {
  today_usd: number;
  week_usd: number;
  month_usd: number;
  lifetime_usd: number;
  /** The part of the totals that is still a reservation. */
  unsettled_usd: number;
  /** Whether the totals are those of simulation mode. */
  simulated: boolean;
  /** Null when the agent has no spend table. */
  limits: {
    daily_budget_usd: number | null;
    monthly_budget_usd: number | null;
    lifetime_budget_usd: number | null;
    per_inference_max_usd: number | null;
    allowed_rails: string[] | null;
  } | null;
}

const usdOrNull = (microUsd: number | null): number | null => (microUsd === null ? null : toUsd(microUsd));

function limitsOf({ budgets, perAction, allowedRails }: SpendPolicy): Statement["limits"] {
  return {
    daily_budget_usd: usdOrNull(budgets.daily),
    monthly_budget_usd: usdOrNull(budgets.monthly),
    lifetime_budget_usd: usdOrNull(budgets.lifetime),
    per_inference_max_usd: usdOrNull(perAction),
    allowed_rails: allowedRails,
  };
}

export function statementOf(ledger: Ledger, spender: Spender): Statement {
  const simulated = ledger.simulates(spender);
  const totals = ledger.totals(spender.name, simulated);
  return {
    today_usd: toUsd(totals.daily),
    week_usd: toUsd(totals.weekly),
    month_usd: toUsd(totals.monthly),
    lifetime_usd: toUsd(totals.lifetime),
    unsettled_usd: toUsd(totals.unsettled),
    simulated,
    limits: spender.spend && limitsOf(spender.spend),
  };
}

export interface Simulation {
  agent: string;
  rail: string;
  amount_usd: number;
  allowed: boolean;
  error: ErrorBody | null;
  /** Before this call. Null is unlimited. */
  remaining_usd: number | null;
}

/** What the ledger would say to this cost now. */
export function simulate(ledger: Ledger, agent: Spender, cost: Cost): Simulation {
  let error: ErrorBody | null = null;
  try {
    ledger.check(agent, cost);
  } catch (denial) {
    if (!(denial instanceof AkshiError)) throw denial;
    error = denial.toJSON();
  }
  return {
    agent: agent.name,
    rail: cost.rail,
    amount_usd: toUsd(cost.worstCaseMicroUsd),
    allowed: error === null,
    error,
    remaining_usd: usdOrNull(ledger.remaining(agent)),
  };
}
