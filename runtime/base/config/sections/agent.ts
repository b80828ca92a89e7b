import { Cron } from "croner";
import * as z from "zod";
import { messageOf } from "../../common/errors.ts";
import { BUILT_INS } from "../built-ins.ts";
import type { Scope } from "../scope.ts";
import type { AgentConfig } from "../types.ts";
import { agentCodeKeys, resolveAgentCode } from "./agent-code.ts";
import { agentGrantKeys, resolveAgentGrants } from "./agent-grants.ts";
import { agentConductKeys, resolveConduct } from "./conduct.ts";
import { agentEndpointKeys, resolveEndpoints } from "./endpoints.ts";
import { count, flag, megabytes, millis, quota, seconds, spellingOf, text, toMs } from "./keys.ts";
import { agentMcpKeys, resolveAgentMcp } from "./mcp.ts";
import { agentRoutingKeys, resolveAgentRouting, type RouterConfig } from "./router.ts";
import { agentSpendKeys, resolveAgentSpend } from "./spend.ts";
import { agentSyncKeys, resolveAgentJournal } from "./sync.ts";

/** The name under which the node itself logs and signs. */
export const NODE_NAME = "akshi";

/** The name of a coding client in rules, approvals and receipts. */
export const CLIENT_NAME = "coding-client";

export const agentSchema = z.strictObject({
  name: z
    .string()
    .regex(
      /^[A-Za-z0-9][\w.-]{0,63}$/,
      "use up to 64 letters, digits and _ . -, starting with a letter or digit",
    )
    .describe("The agent's name in logs, receipts and its folder of data."),
  description: z.string().optional().describe("Shown in the dashboard."),
  tags: z.array(z.string()).optional().describe("Labels, shown in the dashboard and the API."),
  enabled: flag.describe("False leaves the agent out. Default: true."),
  ...agentCodeKeys,
  tick_interval_secs: seconds.describe(
    "The time between ticks. The first is at start. Default: 60, or 2 for built-ins.",
  ),
  cron: text.describe("A cron expression, in local time, in place of an interval."),
  max_iterations: count.describe("Stop after this many rounds of work. Default: 0, for never."),
  max_restarts: count.describe("Restarts in a row before the agent is left in error. Default: 10."),
  restart_backoff_secs: z
    .number()
    .min(0)
    .max(86_400)
    .optional()
    .describe("The pause before a restart, which doubles each time. Default: 5."),
  fuel_limit: count.describe("The fuel for one tick. 0 is unlimited. Default: 1,000,000,000."),
  memory_limit_mb: megabytes.describe("All of the component's memories and tables together. Default: 64."),
  timeout_secs: seconds.describe(
    "The running time of one tick, without waits for models, people or peers. Default: 60.",
  ),
  storage_quota_mb: quota.describe(
    "All that it stores: files, database, journal, findings, tasks, receipts, logs and traces. 0 is unlimited. Default: 10,240.",
  ),
  ...agentGrantKeys,
  env: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .optional()
    .describe("Values that the agent reads with `config.read`. Not for secrets: the agent sees them."),
  ...agentMcpKeys,
  ...agentEndpointKeys,
  ...agentConductKeys,
  ...agentRoutingKeys,
  ...agentSpendKeys,
  ...agentSyncKeys,
  tick_interval_ms: spellingOf("tick_interval_secs", millis),
  schedule_ms: spellingOf("tick_interval_secs", millis),
  fuel: spellingOf("fuel_limit", count),
});
type Raw = z.infer<typeof agentSchema>;

/** What an entry takes from the rest of the file. */
export interface AgentSurroundings {
  defaults: {
    tick_interval_ms?: number;
    fuel_limit?: number;
    memory_limit_mb?: number;
    storage_quota_mb?: number;
  };
  router: RouterConfig;
}

export function resolveAgent(raw: Raw, scope: Scope, surroundings: AgentSurroundings): AgentConfig {
  if ([NODE_NAME, CLIENT_NAME].includes(raw.name.toLowerCase()))
    scope.at("name").error("is a name that the node itself uses in logs and receipts. Choose another.");
  const agent = resolveAgentSettings(raw, resolveAgentCode(raw, scope), scope, surroundings);
  if (agent.permissions.has("shell.exec"))
    scope
      .at("capabilities")
      .notice("holds shell, which only `akshi gate --agent` uses: a component can run no command.");
  return agent;
}

export function resolveAgentSettings(
  raw: Raw,
  work: Pick<AgentConfig, "code" | "job" | "watches">,
  scope: Scope,
  { defaults, router }: AgentSurroundings,
): AgentConfig {
  const builtIn = work.code.kind === "built-in" ? BUILT_INS[work.code.name] : undefined;
  const grants = resolveAgentGrants(raw, work, scope);
  const routing = resolveAgentRouting(raw, scope, router);
  return {
    name: raw.name,
    description: raw.description ?? raw.goal ?? builtIn?.description ?? "",
    tags: raw.tags ?? [],
    enabled: raw.enabled ?? true,
    ...work,
    schedule: resolveSchedule(
      raw,
      scope,
      defaults.tick_interval_ms ?? (builtIn && work.job.workspaceDir ? 2000 : 60_000),
    ),
    maxIterations: raw.max_iterations ?? 0,
    maxRestarts: raw.max_restarts ?? 10,
    restartBackoffMs: (raw.restart_backoff_secs ?? 5) * 1000,
    fuelLimit:
      scope.oneOf({ fuel_limit: raw.fuel_limit, fuel: raw.fuel }) ?? defaults.fuel_limit ?? 1_000_000_000,
    memoryLimitMb: raw.memory_limit_mb ?? defaults.memory_limit_mb ?? 64,
    timeoutMs: toMs(raw.timeout_secs) ?? 60_000,
    storageQuotaBytes: (raw.storage_quota_mb ?? defaults.storage_quota_mb ?? 10_240) * 2 ** 20 || Infinity,
    ...grants,
    env: Object.fromEntries(Object.entries(raw.env ?? {}).map(([key, value]) => [key, String(value)])),
    mcp: resolveAgentMcp(raw, scope, grants.permissions),
    endpoints: resolveEndpoints(raw, scope),
    conduct: resolveConduct(raw, scope),
    routing,
    journal: resolveAgentJournal(raw, routing.localOnly),
    spend: resolveAgentSpend(raw, scope),
  };
}

function resolveSchedule(raw: Raw, scope: Scope, defaultMs: number): AgentConfig["schedule"] {
  const intervalMs = scope.oneOf({
    tick_interval_secs: toMs(raw.tick_interval_secs),
    tick_interval_ms: raw.tick_interval_ms,
    schedule_ms: raw.schedule_ms,
  });
  if (raw.cron === undefined) return { intervalMs: intervalMs ?? defaultMs };
  if (intervalMs !== undefined)
    scope.at("cron").error("and an interval both say when to tick. Keep one of them.");
  try {
    if (!new Cron(raw.cron).nextRun()) scope.at("cron").error("names no time in the future.");
  } catch (error) {
    scope.at("cron").error(`is not a cron expression such as "*/5 * * * *" (${messageOf(error)})`);
  }
  return { cron: raw.cron };
}
