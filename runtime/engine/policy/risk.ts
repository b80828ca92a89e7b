import type { Sliced } from "../../base/common/slices.ts";
import type { Operation, RiskCategory } from "../capabilities/operation.ts";
import type { Call } from "./rules.ts";

export interface Risk {
  /** From 0 to 1. It orders the inbox, and never decides anything. */
  score: number;
  category: RiskCategory;
  reasons: string[];
}

const BASE: Record<RiskCategory, number> = { financial: 0.7, system: 0.6, communications: 0.5, data: 0.2 };

/** As the call's operation declares; or, for one that comes by another door, as those with its permission do. */
export function declaredRisk(
  operations: readonly Operation[],
  { operation, permission }: Call,
): RiskCategory {
  if (permission === "spend.pay") return "financial";
  const alike = operations.filter(({ needs, risk }) => needs === permission && risk);
  return (alike.find(({ name }) => name === operation) ?? alike[0])?.risk ?? "data";
}

const BY_TOOL: [RegExp, RiskCategory][] = [
  [/pay|transfer|charge|refund|purchase|buy|trade|invoice|withdraw/i, "financial"],
  [/exec|shell|bash|command|deploy|install|kill|write|delete|remove/i, "system"],
  [/send|mail|post|message|notify|publish/i, "communications"],
  [/^(get|list|read|search|find|query|fetch)/i, "data"],
];

/** Each sign closes that share of the gap between the score so far and 1. */
const SIGNS: [RegExp, number, string][] = [
  [
    /(?:^|[^a-z])(delete|drop|truncate|destroy|purge|wipe|remove|rm -[rf]{1,2})(?![a-z])/i,
    0.5,
    "it looks destructive",
  ],
  [/(?:amount|price|total|value|usd|\$)\W{0,4}\d{1,3},?\d{3}/i, 0.4, "it names a large amount"],
  [
    /bank|paypal|stripe|wallet|\.gov\b|\badmin\b|\bprod(uction)?\b/i,
    0.3,
    "it touches a sensitive domain or system",
  ],
  [/password|credential|private.key|api.key|\.ssh\b|\[REDACTED\]/i, 0.3, "it mentions credentials"],
];
/** The whole action is read, in stretches that overlap by more than any sign is long. */
const STRETCH_CHARS = 65_536;
const OVERLAP_CHARS = 64;

export function* assessRisk(
  call: Call,
  declared: RiskCategory,
  detail: string,
  {
    changes,
    microUsd = 0,
    padded,
    cut,
  }: { changes: boolean; microUsd?: number; padded: boolean; cut: boolean },
): Sliced<Risk> {
  const { tool = "" } = call;
  const category = BY_TOOL.find(([pattern]) => pattern.test(tool))?.[1] ?? declared;
  const found = new Set<RegExp>();
  for (let at = 0; at === 0 || at < detail.length; at += STRETCH_CHARS) {
    const text = `${tool} ${detail.slice(at, at + STRETCH_CHARS + OVERLAP_CHARS)}`;
    for (const [pattern] of SIGNS) if (!found.has(pattern) && pattern.test(text)) found.add(pattern);
    yield;
  }
  const signs = SIGNS.filter(([pattern]) => found.has(pattern)).map(([, weight, reason]) => ({
    weight,
    reason,
  }));
  if (padded) signs.push({ weight: 0.2, reason: "it holds padding, which is shown as a count" });
  if (cut) signs.push({ weight: 0.4, reason: "part of it is not shown" });
  if (changes) signs.push({ weight: 0.2, reason: "it changes something" });
  if (microUsd >= 1_000_000) signs.push({ weight: 0.4, reason: "it may cost a dollar or more" });
  const score = signs.reduce((sum, { weight }) => sum + (1 - sum) * weight, BASE[category]);
  return {
    score: Math.round(score * 100) / 100,
    category,
    reasons: [`a ${category} action`, ...signs.map(({ reason }) => reason)],
  };
}
