import * as z from "zod";
import { AkshiError } from "../common/errors.ts";
import { didYouMean } from "../common/strings.ts";
import type { Outbound } from "../network/outbound.ts";
import { capBudgets, refuseBarredVariables } from "./bind-policy.ts";
import { BUILT_INS } from "./built-ins.ts";
import type { ConfigFile } from "./layers.ts";
import { type ConfigSource, placeText } from "./locate.ts";
import type { Environment, KeyPath, Scope } from "./scope.ts";
import { agentSchema, resolveAgent } from "./sections/agent.ts";
import { type ChannelsConfig, channelsSchema, resolveChannels } from "./sections/channels.ts";
import { type ClientConfig, clientKeys, resolveClient } from "./sections/client.ts";
import { type DashboardConfig, dashboardSchema, resolveDashboard } from "./sections/dashboard.ts";
import { type BrokerConfig, brokerSchema, resolveBroker } from "./sections/endpoints.ts";
import { type MeshConfig, meshSchema, resolveMesh } from "./sections/mesh.ts";
import { networkSchema, resolveNetwork } from "./sections/network.ts";
import {
  type LoggingConfig,
  loggingKeys,
  type NodeConfig,
  nodeKeys,
  resolveLogging,
  resolveNode,
} from "./sections/node.ts";
import { type Governance, policyKeys, resolveGovernance } from "./sections/policy.ts";
import { type RegistryConfig, registrySchema, resolveRegistry } from "./sections/registry.ts";
import { resolveRouter, type RouterConfig, routerSchema } from "./sections/router.ts";
import { type Economics, economicsSchema, resolveEconomics } from "./sections/spend.ts";
import { resolveTasks, type TasksConfig, tasksSchema } from "./sections/tasks.ts";
import { resolveTelemetry, type TelemetryConfig, telemetryKeys } from "./sections/telemetry.ts";
import type { AgentConfig } from "./types.ts";

/** `runtime.toml`. Validation, types, the JSON Schema and the reference page all come from this. */
export const configSchema = z.strictObject({
  ...nodeKeys,
  agents: z.array(agentSchema).optional(),
  router: routerSchema.optional(),
  economics: economicsSchema.optional(),
  broker: brokerSchema.optional(),
  network: networkSchema.optional(),
  ...policyKeys,
  ...clientKeys,
  tasks: tasksSchema.optional(),
  registry: registrySchema.optional(),
  mesh: meshSchema.optional(),
  dashboard: dashboardSchema.optional(),
  telemetry: z.strictObject({ ...loggingKeys, ...telemetryKeys }).optional(),
  channels: channelsSchema.optional(),
});

export interface Config extends NodeConfig {
  file: string;
  directory: string;
  /** The process's environment over the `.env` file. */
  env: Environment;
  profile: string | null;
  /** The file, those that it extends, and `.env`, as they were read. */
  sources(): ConfigFile[];
  /** Where a key is written, as `FILE:LINE`. */
  placeOf(path: KeyPath): string;
  agents: AgentConfig[];
  client: ClientConfig;
  router: RouterConfig;
  economics: Economics;
  broker: BrokerConfig;
  network: Outbound;
  governance: Governance;
  tasks: TasksConfig;
  registry: RegistryConfig;
  mesh: MeshConfig;
  dashboard: DashboardConfig;
  logging: LoggingConfig;
  telemetry: TelemetryConfig;
  channels: ChannelsConfig;
}

/** Environment variables that win over a key of the file. Later entries win over earlier ones. */
export const OVERRIDES: Readonly<Record<string, readonly [table: string, key: string]>> = {
  AKSHI_LOG_LEVEL: ["telemetry", "log_level"],
  AKSHI_LOG_FORMAT: ["telemetry", "log_format"],
  AKSHI_TOKEN: ["dashboard", "token"],
  AKSHI_DASHBOARD_TOKEN: ["dashboard", "token"],
  AKSHI_DASHBOARD_PORT: ["dashboard", "port"],
  AKSHI_DASHBOARD_RATE_LIMIT: ["dashboard", "rate_limit"],
  AKSHI_FUEL_LIMIT: ["runtime", "fuel_limit"],
  AKSHI_CACHE_DIR: ["runtime", "cache_dir"],
};

export function resolveConfig(raw: z.infer<typeof configSchema>, source: ConfigSource): Config {
  const { file, scope, profile } = source;
  const network = resolveNetwork(raw.network, scope.at("network"));
  const router = resolveRouter(raw.router, scope.at("router"), network);
  const surroundings = { defaults: raw.runtime ?? {}, router };
  const governance = resolveGovernance(raw, scope);
  const agents = (raw.agents ?? []).map((agent, index) =>
    capBudgets(resolveAgent(agent, scope.at("agents", index), surroundings), governance.policies),
  );
  refuseBarredVariables(governance.policies, scope);
  checkAgents(agents, raw.runtime?.max_agents ?? 1024, scope);
  if (router.routes.length === 0) noticeMissingModel(agents, scope);
  return {
    file,
    directory: scope.directory,
    env: scope.env,
    ...resolveNode(raw, scope),
    profile: profile ?? null,
    sources: () => source.files,
    placeOf: (path) => placeText(source, path),
    agents,
    client: resolveClient(raw, profile, scope, surroundings),
    router,
    network,
    governance,
    broker: resolveBroker(raw.broker, scope.at("broker")),
    economics: resolveEconomics(raw.economics, scope.at("economics")),
    tasks: resolveTasks(raw.tasks),
    registry: resolveRegistry(raw.registry, scope.at("registry")),
    mesh: resolveMesh(raw.mesh, scope.at("mesh")),
    dashboard: resolveDashboard(raw.dashboard, scope.at("dashboard")),
    logging: resolveLogging(raw.telemetry, scope.at("telemetry")),
    telemetry: resolveTelemetry(raw.telemetry, scope.at("telemetry")),
    channels: resolveChannels(raw.channels, scope.at("channels"), raw.approval?.notify_channel),
  };
}

export function agentNamed({ agents }: Pick<Config, "agents">, name: string): AgentConfig {
  const agent = agents.find((one) => one.name === name);
  if (agent) return agent;
  const hint = didYouMean(
    name,
    agents.map((one) => one.name),
  );
  throw new AkshiError("not_found", `there is no agent named ${JSON.stringify(name)}.${hint}`);
}

function noticeMissingModel(agents: AgentConfig[], scope: Scope): void {
  agents.forEach(({ enabled, code }, index) => {
    if (!enabled || code.kind !== "built-in" || !BUILT_INS[code.name]?.needsModel) return;
    scope
      .at("agents", index)
      .notice(
        'needs a model, and will fail without one. Add [[router.routes]] with a name, provider = "ollama" and a model.',
      );
  });
}

function checkAgents(agents: AgentConfig[], maxAgents: number, scope: Scope): void {
  // Names become folders, and some file systems ignore case.
  const seen = new Set<string>();
  agents.forEach(({ name }, index) => {
    if (seen.has(name.toLowerCase()))
      scope.at("agents", index, "name").error(`another agent is named "${name}". Rename one.`);
    seen.add(name.toLowerCase());
  });
  const enabled = agents.filter((agent) => agent.enabled).length;
  if (enabled > maxAgents)
    scope.at("runtime.max_agents").error(`is ${maxAgents}, but ${enabled} agents are enabled. Raise it.`);
}
