import * as z from "zod";
import { toMicroUsd } from "../../common/money.ts";
import { SPEND_LIMITS } from "../../limits/spend.ts";
import type { Scope } from "../scope.ts";

const usd = z.number().min(0).max(SPEND_LIMITS.maxUsd).optional();
const spellingOf = (key: string): typeof usd =>
  usd.meta({ deprecated: true, description: `Another spelling of \`${key}\`.` });

const policySchema = z.strictObject({
  daily_budget_usd: usd.describe("The most to spend in a UTC day. 0 or absent is unlimited."),
  monthly_budget_usd: usd.describe("The most to spend in a UTC month. 0 or absent is unlimited."),
  lifetime_budget_usd: usd.describe("The most to spend ever. 0 or absent is unlimited."),
  per_inference_max_usd: usd.describe(
    "The most that one paid call may cost at worst. 0 or absent is unlimited.",
  ),
  allowed_rails: z
    .array(z.string().min(1))
    .optional()
    .describe("The ways of paying that are allowed, such as `inference` and `l402`. Default: all."),
  simulation_mode: z
    .boolean()
    .optional()
    .describe("True counts what paid calls would cost at worst, and does not make them."),
  alert_threshold_pct: z
    .number()
    .min(0)
    .max(100)
    .optional()
    .describe("The share of a budget at which to warn, once a period. 0 never warns. Default: 80."),
  max_daily_usd: spellingOf("daily_budget_usd"),
  max_monthly_usd: spellingOf("monthly_budget_usd"),
  budget_cap: spellingOf("lifetime_budget_usd"),
  per_action_limit: spellingOf("per_inference_max_usd"),
});
type RawPolicy = z.infer<typeof policySchema>;

export const PERIODS = ["daily", "monthly", "lifetime"] as const;
export type Period = (typeof PERIODS)[number];

/** Amounts are millionths of a dollar. Null is unlimited. */
export interface SpendPolicy {
  budgets: Record<Period, number | null>;
  perAction: number | null;
  allowedRails: string[] | null;
  simulation: boolean;
  alertPercent: number;
}

export const UNLIMITED: SpendPolicy = {
  budgets: { daily: null, monthly: null, lifetime: null },
  perAction: null,
  allowedRails: null,
  simulation: false,
  alertPercent: 0,
};

/** People write 0 to forbid spending, and get the opposite. `toForbid` says what to write instead. */
export function flagZeroLimits(table: object | undefined, scope: Scope, toForbid: string): void {
  for (const [key, value] of Object.entries(table ?? {})) {
    if (value === 0 && /_usd$|^budget_cap$|^per_action_limit$/.test(key))
      scope
        .at(key)
        .caution(`is 0, which means UNLIMITED, not "spend nothing". To forbid spending, ${toForbid}.`);
  }
}

export const agentSpendKeys = {
  spend: policySchema.optional().describe("The agent's budget. Without this table it makes no paid call."),
  spend_policy: policySchema
    .optional()
    .meta({ deprecated: true, description: "Another spelling of `spend`." }),
};

export function resolveAgentSpend(
  raw: z.infer<z.ZodObject<typeof agentSpendKeys>>,
  scope: Scope,
): SpendPolicy | null {
  if (!raw.spend && !raw.spend_policy) return null;
  for (const key of ["spend", "spend_policy"] as const)
    flagZeroLimits(
      raw[key],
      scope.at(key),
      `remove the [agents.${key}] table, or set allowed_rails = [] in it`,
    );
  return resolvePolicy({ "spend.": raw.spend, "spend_policy.": raw.spend_policy }, scope);
}

export const economicsSchema = policySchema.extend({
  wallet_command: z
    .array(z.string())
    .min(1)
    .optional()
    .describe("The program that pays a Lightning invoice, with its arguments. No shell is used."),
  bitcoin_usd: z
    .number()
    .positive()
    .max(1e9)
    .optional()
    .describe("The price of a bitcoin, by which invoices count against budgets."),
});

export interface Economics {
  /** Limits on all agents together. They grant nothing: an agent still needs its own table. */
  policy: SpendPolicy;
  walletCommand: string[] | null;
  bitcoinUsd: number | null;
}

export function resolveEconomics(raw: z.infer<typeof economicsSchema> | undefined, scope: Scope): Economics {
  flagZeroLimits(raw, scope, "set allowed_rails = [] under [economics], or run `akshi kill-switch spend on`");
  const [program, ...args] = raw?.wallet_command ?? [];
  if (program === "") scope.at("wallet_command").error("must start with the name of a program.");
  if (program && !raw?.bitcoin_usd)
    scope
      .at("wallet_command")
      .error("needs bitcoin_usd, since invoices are in bitcoin and budgets in dollars.");
  return {
    policy: resolvePolicy({ "": raw }, scope),
    bitcoinUsd: raw?.bitcoin_usd ?? null,
    walletCommand: program ? [program.includes("/") ? scope.resolvePath(program) : program, ...args] : null,
  };
}

/** `tables` holds each spelling of the table, by the prefix of its keys. */
function resolvePolicy(tables: Record<string, RawPolicy | undefined>, scope: Scope): SpendPolicy {
  const setting = <Key extends keyof RawPolicy>(...keys: Key[]): RawPolicy[Key] | undefined =>
    scope.oneOf(
      Object.fromEntries(
        Object.entries(tables).flatMap(([prefix, table]) => keys.map((key) => [prefix + key, table?.[key]])),
      ),
    );
  const limit = (amount: number | undefined): number | null => (amount ? toMicroUsd(amount) : null);
  return {
    budgets: {
      daily: limit(setting("daily_budget_usd", "max_daily_usd")),
      monthly: limit(setting("monthly_budget_usd", "max_monthly_usd")),
      lifetime: limit(setting("lifetime_budget_usd", "budget_cap")),
    },
    perAction: limit(setting("per_inference_max_usd", "per_action_limit")),
    allowedRails: setting("allowed_rails") ?? null,
    simulation: setting("simulation_mode") ?? false,
    alertPercent: setting("alert_threshold_pct") ?? 80,
  };
}
