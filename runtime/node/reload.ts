import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { type ErrorBody, toAkshiError } from "../base/common/errors.ts";
import type { Events } from "../base/common/events.ts";
import { loadConfig } from "../base/config/load.ts";
import type { Config } from "../base/config/schema.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import type { AgentConfig } from "../base/config/types.ts";
import { AGENT_LIMITS } from "../base/limits/node.ts";
import type { Logs } from "../base/store/logs.ts";
import type { Approvals } from "../engine/gate/approvals.ts";
import type { Judge } from "../engine/gate/judge.ts";
import { protectedPaths } from "../engine/policy/protected-paths.ts";
import { modulePath, type Components } from "../engine/sandbox/components.ts";
import type { Supervisor } from "../engine/supervisor/supervisor.ts";
import type { Broker } from "../services/broker/broker.ts";
import type { Mesh } from "../services/mesh/mesh.ts";
import type { McpServers } from "../services/protocols/mcp/servers.ts";

interface Needs {
  config: Config;
  events: Events;
  logs: Logs;
  supervisor: Supervisor;
  components: Components;
  judge: Judge;
  approvals: Approvals;
  broker: Broker;
  mesh: Mesh;
  mcp: McpServers;
  closedPaths: string[];
}

export type AgentReload = {
  name: string;
  result: "reloaded" | "added" | "removed" | "unchanged" | "failed";
  /** `module`, `config`, or both. */
  changed: string[];
  error: ErrorBody | null;
  /** Its tick is still running, with what both entries grant. The next has the new entry and module. */
  after_tick?: boolean;
};

export type Reload = {
  agents: AgentReload[];
  /** What has changed in the config, but takes effect only at a restart. */
  needs_restart: string[];
};

/** Whether every agent now runs what the config says, as far as a reload can bring that about. */
export const succeeded = ({ agents }: Reload): boolean => agents.every(({ error }) => error === null);

/**
 * Gives the function that reads the config again, and gives each agent (or only `name`) its new module and entry between two ticks.
 * A broken config rejects and changes nothing. An agent whose module is broken keeps the old one, and gains no grant.
 */
export function reloader(node: Needs): (name?: string) => Promise<Reload> {
  const inTurn = pLimit(1);
  return (name) =>
    inTurn(() => reloadNow(node, name)).catch((error: unknown) => {
      node.logs.write(NODE_NAME, "error", `nothing was reloaded: ${toAkshiError(error).detail}`);
      throw error;
    });
}

async function reloadNow(node: Needs, only: string | undefined): Promise<Reload> {
  const { config, logs, supervisor } = node;
  const next = loadConfig(config.file).config;
  const [before, after] = [config, next].map(({ agents }) => new Map(agents.map((one) => [one.name, one])));
  if (only !== undefined && !after?.has(only)) supervisor.member(only);
  if (!same(config.mesh.peers, next.mesh.peers)) node.mesh.setPeers(next.mesh.peers);
  const names = only === undefined ? new Set([...(after?.keys() ?? []), ...(before?.keys() ?? [])]) : [only];
  takeAway(node, next, names);
  const held = nodeChanges(config, next);
  const entries = new Map(before);
  const routesChanged = held.includes("router");

  const agents = await Promise.all(
    [...names].map(async (name): Promise<AgentReload> => {
      const [old, wanted] = [before?.get(name), after?.get(name)];
      // Its choice of routes may name one that the running router lacks.
      const kept = old && wanted && routesChanged && !same(old.routing, wanted.routing);
      if (kept) held.push(`the routing of agent "${name}"`);
      if (!old && routesChanged) {
        held.push(`agent "${name}"`);
        return { name, result: "unchanged", changed: [], error: null };
      }
      try {
        const entry = old && same(old, wanted) ? old : kept ? { ...wanted, routing: old.routing } : wanted;
        const done = await apply(node, name, old, entry);
        if (entry) entries.set(name, entry);
        else entries.delete(name);
        const what = done.changed.length > 0 ? ` (new ${done.changed.join(" and ")})` : "";
        if (done.result !== "unchanged") logs.write(NODE_NAME, "info", `${done.result} "${name}"${what}`);
        return { name, ...done, error: null };
      } catch (thrown) {
        const error = toAkshiError(thrown).toJSON();
        logs.write(
          NODE_NAME,
          "error",
          `"${name}" ${old ? "stays as it was" : "was not added"}: ${error.detail}`,
        );
        return { name, result: "failed", changed: [], error };
      }
    }),
  );
  const inOrder = new Set([...next.agents.map(({ name }) => name), ...entries.keys()]);
  config.agents.splice(0, Infinity, ...[...inOrder].flatMap((name) => entries.get(name) ?? []));
  if (held.length > 0)
    logs.write(NODE_NAME, "warn", `run \`akshi restart\` to apply changes to: ${held.join(", ")}`);
  return { agents, needs_restart: held };
}

/** The policy, and whatever an entry no longer grants, hold from here on: for running ticks and waiting calls too. */
function takeAway(node: Needs, next: Config, names: Iterable<string>): void {
  const { config, judge, approvals, broker, closedPaths, logs } = node;
  // Before a module is read, so that no agent can change it in between.
  closedPaths.push(...protectedPaths(next).filter((path) => !closedPaths.includes(path)));
  judge.closePrograms(next);
  if (!same(config.governance, next.governance)) logs.write(NODE_NAME, "info", "reloaded the policy");
  config.governance = next.governance;
  config.client = next.client;
  // A running proxy reads the config again now, as its client sees it.
  node.events.emit("config_reloaded", {});
  const [before, after] = [config, next].map(({ agents }) => new Map(agents.map((one) => [one.name, one])));
  for (const name of names) {
    const [old, wanted] = [before?.get(name), after?.get(name)];
    judge.amend(name, wanted?.enabled ? (old && same(old, wanted) ? old : wanted) : null);
    for (const channel of old?.endpoints.filter(({ transport }) => transport === "ws") ?? [])
      if (!wanted?.endpoints.some((one) => same(one, channel))) broker.hangUp(name, channel.name);
  }
  approvals.reconsider("a reload");
}

async function apply(
  node: Needs,
  name: string,
  old: AgentConfig | undefined,
  wanted: AgentConfig | undefined,
): Promise<Pick<AgentReload, "result" | "changed" | "after_tick">> {
  const { config, supervisor, components } = node;
  if (!wanted) {
    await supervisor.remove(name, AGENT_LIMITS.reloadWaitMs);
    await disconnect(node, old);
    return { result: "removed", changed: [] };
  }
  node.broker.learn(wanted);
  const path = modulePath(wanted.code);
  const component = wanted.enabled ? await components.load(path) : undefined;
  if (!old) {
    // Tasks and policy look an agent up here, from its first tick on.
    config.agents.push(wanted);
    supervisor.add(wanted);
    return { result: "added", changed: [] };
  }
  const { module_hash: hash, status } = supervisor.member(name).agent.status();
  // An agent that has not ticked yet will load the file as it then is. One in its first tick may be compiling the old file.
  const isNew =
    component &&
    (hash === null ? status === "error" || status === "running" : hash !== `sha256:${component.hash}`);
  const changed = [...(isNew ? ["module"] : []), ...(same(old, wanted) ? [] : ["config"])];
  if (changed.length === 0) return { result: "unchanged", changed };
  const replaced = supervisor.replace(wanted, component, () => disconnect(node, old));
  const asking = node.approvals.store.pending().some(({ agent }) => agent === name);
  const patience = sleep(asking ? 0 : AGENT_LIMITS.reloadWaitMs, "late", { ref: false });
  if ((await Promise.race([replaced, patience])) !== "late") return { result: "reloaded", changed };
  replaced.catch((error: unknown) =>
    node.logs.write(NODE_NAME, "error", `"${name}" stays as it was: ${toAkshiError(error).detail}`),
  );
  return { result: "reloaded", changed, after_tick: true };
}

/** Channels and MCP servers open again on their next use, from the entry as it then is. */
async function disconnect({ broker, mcp }: Needs, agent: AgentConfig | undefined): Promise<void> {
  if (!agent) return;
  for (const { name, transport } of agent.endpoints) if (transport === "ws") broker.hangUp(agent.name, name);
  await mcp.close(agent.name);
}

function nodeChanges(old: Config, next: Config): string[] {
  // `-v` sets the level.
  const comparable = (config: Config): Record<string, unknown> => ({
    ...config,
    agents: null,
    logging: { ...config.logging, level: null },
  });
  const [before, after] = [comparable(old), comparable(next)];
  const changed = Object.keys(after).filter((key) => !same(before[key], after[key]));
  return changed.map((key) => (key === "env" ? ".env" : key));
}

function same(one: unknown, other: unknown): boolean {
  const plain = (_key: string, value: unknown): unknown =>
    value instanceof Set || value instanceof Map
      ? [...value]
      : value instanceof RegExp
        ? String(value)
        : value;
  return JSON.stringify(one, plain) === JSON.stringify(other, plain);
}

declare module "../base/common/events.ts" {
  interface EventTypes {
    config_reloaded: object;
  }
}
