import * as z from "zod";
import { digest } from "../../common/hash.ts";
import { toMicroUsd } from "../../common/money.ts";
import { SPEND_LIMITS } from "../../limits/spend.ts";
import type { Permission } from "../permissions.ts";
import type { KeyPath, Scope } from "../scope.ts";
import { readSideFile } from "../side-file.ts";
import type { UrlPattern } from "../url-pattern.ts";
import { resolveCapability } from "./capability.ts";
import { CHANNEL_NAMES } from "./channels.ts";
import { resolveUrlPattern } from "./endpoints.ts";
import { count, flag, seconds, text, toMs } from "./keys.ts";
import { flagZeroLimits, type Period } from "./spend.ts";

const names = z.array(z.string().min(1)).optional();
const usd = z.number().min(0).max(SPEND_LIMITS.maxUsd).optional();
const DECISIONS = ["allow", "ask", "deny"] as const;
export type Decision = (typeof DECISIONS)[number];

const matcherKeys = {
  agent: text.describe("The agents that it applies to, as a pattern with `*`. Default: all."),
  capability: text.describe("The capability that it applies to."),
  tool: text.describe("The tools or host calls that it applies to, as a pattern."),
  target: text.describe(
    "The targets that it applies to, as a pattern, such as `GET https://api.example.com/*`.",
  ),
};
const rules = z
  .array(
    z.strictObject({
      ...matcherKeys,
      decision: z.enum(DECISIONS).describe("The first rule that matches decides."),
    }),
  )
  .optional();

const limitKeys = {
  allow_capabilities: names.describe("If given, no agent has any other capability."),
  deny_capabilities: names.describe("Capabilities that no agent has."),
  allow_endpoints: names.describe("If given, no agent reaches any other host or URL."),
  deny_endpoints: names.describe("Hosts or URLs that no agent reaches."),
  allow_paths: names.describe("If given, no agent uses a file outside these."),
  allow_tools: names.describe("If given, no agent calls any other tool. Patterns with `*`."),
  deny_tools: names.describe("Tools that no agent calls."),
  never_allow: z
    .strictObject({
      paths: names.describe("Files and folders closed to every agent. `*` matches anything, as in `*.pem`."),
      variables: names.describe("Environment variables that no agent's entry may use. Patterns with `*`."),
    })
    .optional(),
  daily_budget_usd: usd.describe("A cap on each agent's own daily budget."),
  monthly_budget_usd: usd.describe("A cap on each agent's own monthly budget."),
  lifetime_budget_usd: usd.describe("A cap on each agent's own lifetime budget."),
  per_inference_max_usd: usd.describe("A cap on what one paid call may cost."),
  mutation_allowed: flag.describe("False is the same as in every agent's `intent_policy`."),
  max_actions_per_tick: count.describe("A cap on each agent's own limit."),
};

const version = z.literal(1).optional();
const policyFileSchema = z.strictObject({ version, ...limitKeys, rules });
const evidenceSchema = z.strictObject({
  version,
  approved_by: z.string().min(1),
  expires_at: z.union([z.iso.datetime({ offset: true }), z.date()]).optional(),
  approvals: z.array(z.strictObject({ ...matcherKeys, agent: z.string().min(1), target: z.string().min(1) })),
});

export const policyKeys = {
  policy: z
    .strictObject({ files: names.describe("Further policy files, in TOML or JSON."), ...limitKeys })
    .optional(),
  approval: z
    .strictObject({
      enabled: flag.describe(
        "Turns on the rules and `default_policy`. An agent's own approval keys always apply. Default: false.",
      ),
      default_policy: z
        .enum(DECISIONS)
        .optional()
        .describe("For a call that no rule matches. Default: `deny`."),
      timeout_secs: seconds.describe("How long to wait for a person before denying. Default: 300."),
      notify_channel: z
        .enum(CHANNEL_NAMES)
        .optional()
        .describe("The channel that is told of requests. Default: every channel."),
      rules,
    })
    .optional(),
};

export interface Matcher {
  agent?: string;
  permissions?: readonly Permission[];
  tool?: string;
  target?: string;
}

/** One source of limits on every agent. A null list allows all. */
export interface Policy {
  /** Null for the config file itself. */
  file: string | null;
  /** Where its keys, and its rules, are in that file. */
  keysAt: KeyPath;
  rulesAt: KeyPath;
  allow: {
    permissions: Permission[] | null;
    endpoints: UrlPattern[] | null;
    paths: string[] | null;
    tools: string[] | null;
  };
  deny: {
    permissions: Permission[];
    endpoints: UrlPattern[];
    paths: string[];
    tools: string[];
    variables: string[];
  };
  budgets: Record<Period | "perAction", number | null>;
  mutationAllowed: boolean;
  maxActionsPerTick: number | null;
  rules: (Matcher & { decision: Decision })[];
}

/** Approvals given ahead of time, for runs that no person attends. */
export interface Evidence {
  file: string;
  hash: string;
  approvedBy: string;
  expiresAt: number;
  approvals: Matcher[];
}

export interface Governance {
  policies: Policy[];
  defaultDecision: Decision;
  approvalTimeoutMs: number;
  evidence: Evidence | null;
}

export function resolveGovernance(
  { policy = {}, approval = {} }: z.infer<z.ZodObject<typeof policyKeys>>,
  scope: Scope,
): Governance {
  const inFile = resolvePolicy(
    { ...policy, rules: approval.rules },
    null,
    scope.at("policy"),
    scope.at("approval.rules"),
  );
  if (!approval.enabled && (approval.rules?.length || approval.default_policy)) {
    scope.at("approval").notice("has no effect on calls until enabled = true.");
  }
  const files = [
    ...(policy.files ?? []).map((file, index) => [file, scope.at("policy.files", index)] as const),
    ...["AKSHI_POLICY_RULEPACK_FILE", "AKSHI_GOVERNANCE_POLICY_FILE"].map(
      (name) => [scope.env[name], scope.at(name)] as const,
    ),
  ];
  const fromFiles = files.flatMap(([written, at]) => {
    const file = written && scope.resolvePath(written);
    return (
      (file &&
        readSideFile(file, policyFileSchema, at, (raw, inner) =>
          resolvePolicy(raw, file, inner, inner.at("rules")),
        )) ||
      []
    );
  });
  return {
    policies: [approval.enabled ? inFile : { ...inFile, rules: [] }, ...fromFiles],
    defaultDecision: approval.enabled ? (approval.default_policy ?? "deny") : "allow",
    approvalTimeoutMs: toMs(approval.timeout_secs) ?? 300_000,
    evidence: readEvidence(scope) ?? null,
  };
}

function resolvePolicy(
  raw: z.infer<typeof policyFileSchema>,
  file: string | null,
  scope: Scope,
  rulesScope: Scope,
): Policy {
  const permissions = (key: "allow_capabilities" | "deny_capabilities"): Permission[] | undefined =>
    raw[key]?.flatMap((name, index) => resolveCapability(name, scope.at(key, index)));
  const endpoints = (key: "allow_endpoints" | "deny_endpoints"): UrlPattern[] | undefined =>
    raw[key]?.map((url, index) => resolveUrlPattern(url, scope.at(key, index)));
  const paths = (written?: string[]): string[] | undefined =>
    written?.map((path) => (path.startsWith("*") ? path : scope.resolvePath(path)));
  flagZeroLimits(raw, scope, "set allowed_rails = [] under [economics]");
  const limit = (amount?: number): number | null => (amount ? toMicroUsd(amount) : null);
  return {
    file,
    keysAt: scope.path,
    rulesAt: rulesScope.path,
    allow: {
      permissions: permissions("allow_capabilities") ?? null,
      endpoints: endpoints("allow_endpoints") ?? null,
      paths: paths(raw.allow_paths) ?? null,
      tools: raw.allow_tools ?? null,
    },
    deny: {
      permissions: permissions("deny_capabilities") ?? [],
      endpoints: endpoints("deny_endpoints") ?? [],
      paths: paths(raw.never_allow?.paths) ?? [],
      tools: raw.deny_tools ?? [],
      variables: raw.never_allow?.variables ?? [],
    },
    budgets: {
      daily: limit(raw.daily_budget_usd),
      monthly: limit(raw.monthly_budget_usd),
      lifetime: limit(raw.lifetime_budget_usd),
      perAction: limit(raw.per_inference_max_usd),
    },
    mutationAllowed: raw.mutation_allowed ?? true,
    maxActionsPerTick: raw.max_actions_per_tick || null,
    rules: (raw.rules ?? []).map((rule, index) => ({
      ...resolveMatcher(rule, rulesScope.at(index)),
      decision: rule.decision,
    })),
  };
}

function resolveMatcher(
  { agent, capability, tool, target }: z.infer<z.ZodObject<typeof matcherKeys>>,
  scope: Scope,
): Matcher {
  return {
    agent,
    tool,
    target,
    permissions: capability === undefined ? undefined : resolveCapability(capability, scope.at("capability")),
  };
}

function readEvidence(scope: Scope): Evidence | undefined {
  const variable = "AKSHI_GOVERNANCE_APPROVAL_EVIDENCE";
  const written = scope.env[variable];
  if (!written) return undefined;
  const file = scope.resolvePath(written);
  return readSideFile(file, evidenceSchema, scope.at(variable), (raw, inner, content) => ({
    file,
    hash: digest(content),
    approvedBy: raw.approved_by,
    expiresAt: raw.expires_at ? new Date(raw.expires_at).getTime() : Infinity,
    approvals: raw.approvals.map((entry, index) => resolveMatcher(entry, inner.at("approvals", index))),
  }));
}
