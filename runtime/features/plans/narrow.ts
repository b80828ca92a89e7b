import { resolve } from "node:path";
import { AkshiError } from "../../base/common/errors.ts";
import { permissionsNamed } from "../../base/config/permissions.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { realPath } from "../../services/files/real-path.ts";
import { isWithin } from "../../services/files/refusal.ts";
import type { Plan } from "./plan.ts";

/** The agent with only the grants that the plan asks for. Asking for one that it lacks is an error. */
export function narrow(agent: AgentConfig, { grants = {} }: Plan, directory: string): AgentConfig {
  const widening = (what: string): AkshiError =>
    new AkshiError(
      "capability_denied",
      `the plan asks for ${what}, which agent "${agent.name}" does not have. A plan can only narrow its agent's grants.`,
    );
  const permissions = grants.capabilities?.flatMap((name) => {
    const named = permissionsNamed(name);
    if (named.length === 0 || named.some((one) => !agent.permissions.has(one)))
      throw widening(`the capability ${name}`);
    return named;
  });
  const paths = (asked: string[] | undefined, had: string[]): string[] | undefined =>
    asked?.map((written) => {
      const path = realPath(resolve(directory, written));
      if (!had.some((root) => isWithin(path, realPath(root)))) throw widening(`the path ${written}`);
      return path;
    });
  const missing = grants.endpoints?.find(
    (name) => !agent.endpoints.some((endpoint) => endpoint.name === name),
  );
  if (missing !== undefined) throw widening(`the endpoint ${missing}`);
  const { allowedPaths, writablePaths } = agent.filesystem;
  return {
    ...agent,
    permissions: permissions ? new Set(permissions) : agent.permissions,
    endpoints: agent.endpoints.filter(({ name }) => grants.endpoints?.includes(name) ?? true),
    filesystem: {
      allowedPaths: paths(grants.allowed_paths, [...allowedPaths, ...writablePaths]) ?? allowedPaths,
      writablePaths: paths(grants.writable_paths, writablePaths) ?? writablePaths,
    },
  };
}

/** A lifetime budget that ends at `ceiling`, so that the ledger itself holds the plan to its cost. */
export function withCeiling(agent: AgentConfig, ceilingMicroUsd: number): AgentConfig {
  const { spend } = agent;
  if (!spend) return agent;
  return {
    ...agent,
    spend: {
      ...spend,
      alertPercent: 0,
      budgets: { ...spend.budgets, lifetime: Math.min(spend.budgets.lifetime ?? Infinity, ceilingMicroUsd) },
    },
  };
}
