import * as z from "zod";
import { toAkshiError } from "../../base/common/errors.ts";
import { PERMISSIONS, type Permission } from "../../base/config/permissions.ts";
import type { Config } from "../../base/config/schema.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import type { Gate } from "../../engine/gate/gate.ts";
import type { Judge } from "../../engine/gate/judge.ts";
import { effectivePolicy } from "../../engine/policy/effective.ts";
import type { Agent } from "../../engine/supervisor/agent.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";

interface Needs {
  config: Config;
  gate: Gate;
  judge: Judge;
  supervisor: Supervisor;
}

const method = methodsNeeding<Needs>();

export interface CapabilityScan {
  agent: string;
  module_hash: string | null;
  error: string | null;
  /** Each interface that the component imports, with its functions. */
  imports: Record<string, string[]>;
  capabilities: { name: Permission; imported: boolean; granted: boolean }[];
}

async function scan({ gate, judge }: Needs, agent: Agent): Promise<CapabilityScan> {
  const loaded = await agent.component().catch(toAkshiError);
  const component = loaded instanceof Error ? undefined : loaded;
  const imports = component?.imports ?? {};
  const functions = Object.entries(imports).flatMap(([name, members]) =>
    members.map((member) => `${name.replace(/^.*\//, "")}.${member}`),
  );
  const needed = new Set(
    gate.operations.filter(({ name }) => functions.includes(name)).map(({ needs }) => needs),
  );
  // A payment is a step of an HTTP request, with no import of its own.
  if (needed.has("http.request")) needed.add("spend.pay");
  const rows = PERMISSIONS.map((name) => ({
    name,
    imported: needed.has(name),
    granted: !judge.permission(agent.config, name),
  }));
  return {
    agent: agent.config.name,
    module_hash: component ? `sha256:${component.hash}` : null,
    error: loaded instanceof Error ? loaded.message : null,
    imports,
    capabilities: rows.filter(({ imported, granted }) => imported || granted),
  };
}

export const capabilityMethods = {
  /** By the config that the node has loaded, which the file may no longer be. */
  "policy.effective": method(z.object({ agent: z.string() }), ({ config }, { agent }) => {
    const entry = config.agents.find(({ name }) => name === agent);
    return {
      config: config.file,
      profile: config.profile,
      lines: entry ? effectivePolicy(config, entry) : null,
    };
  }),

  "capabilities.scan": method(z.object({ agent: z.string().optional() }), (node, { agent }) => {
    const agents = agent === undefined ? node.supervisor.agents : [node.supervisor.member(agent).agent];
    return Promise.all(agents.map((one) => scan(node, one)));
  }),
};
