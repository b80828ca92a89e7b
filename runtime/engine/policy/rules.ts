/** Pure decisions about one call, from the node's policies and the agent's own approval keys. */
import { matchesWildcard, mayMatchWildcard } from "../../base/common/wildcard.ts";
import { shown } from "../../base/config/locate.ts";
import type { Permission } from "../../base/config/permissions.ts";
import type { Decision, Governance, Matcher, Policy } from "../../base/config/sections/policy.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { mayMatchTargetUrl, staysInside } from "../../base/config/url-pattern.ts";
import { resolved } from "./limits.ts";

/** A call, as rules see it. */
export interface Call {
  agent: string;
  /** A paid call counts as `spend.pay`. */
  permission: Permission;
  /** The WIT function, such as `host.http-request`. */
  operation: string;
  /** The name of the tool that it calls, if it calls one. */
  tool?: string;
  target: string;
}

export interface Ruling {
  decision: Decision;
  /** The capability under the name that the operator knows it by. */
  capability: string;
  /** Which line decided. */
  because: string;
}

/** A tool goes by its own name; a host call by `http-request`, `http_request` or `http.request`. */
function namesOf({ tool, operation, permission }: Call): string[] {
  const bare = operation.replace(/^.*\./, "");
  return [tool ?? bare, bare, bare.replaceAll("-", "_"), operation, permission];
}

/** For allowing: the call is just what the matcher says. */
export function matches(
  { agent = "*", permissions, tool = "*", target = "*" }: Matcher,
  call: Call,
): boolean {
  return (
    (permissions?.includes(call.permission) ?? true) &&
    matchesWildcard(agent, call.agent) &&
    matchesWildcard(target, call.target) &&
    (call.permission === "shell.exec" || staysInside(target, call.target)) &&
    namesOf(call).some((name) => matchesWildcard(tool, name))
  );
}

/** For denying or asking: a server or a file system might take the call for what the matcher says. */
function mayMatch({ agent = "*", permissions, tool = "*", target = "*" }: Matcher, call: Call): boolean {
  return (
    (permissions?.includes(call.permission) ?? true) &&
    mayMatchWildcard(agent, call.agent) &&
    namesOf(call).some((name) => mayMatchWildcard(tool, name)) &&
    mayMatchTarget(target, call)
  );
}

function mayMatchTarget(pattern: string, { target, permission }: Call): boolean {
  if (mayMatchWildcard(pattern, target)) return true;
  if (permission.startsWith("filesystem."))
    return pattern.startsWith("/") && mayMatchWildcard(resolved(pattern), target);
  return mayMatchTargetUrl(pattern, target);
}

export function originOf(policy: Policy, key: string): string {
  return policy.file === null ? `[policy] ${key}` : `${key} in ${shown(policy.file)}`;
}

const STRICTNESS = { allow: 0, ask: 1, deny: 2 };

/** In each policy the first matching rule speaks. The strictest of those and the agent's own keys wins. */
export function rule({ policies, defaultDecision }: Governance, agent: AgentConfig, call: Call): Ruling {
  const rulings: Ruling[] = [];
  const own = agent.conduct.askFor.find(({ name, permissions }) =>
    mayMatch(permissions.length > 0 ? { permissions } : { tool: name }, call),
  );
  if (own)
    rulings.push({
      decision: "ask",
      capability: own.permissions.length > 0 ? own.name : call.permission,
      because: `the agent's ${own.key}`,
    });
  for (const { rules, file } of policies) {
    const index = rules.findIndex((one) => (one.decision === "allow" ? matches : mayMatch)(one, call));
    const { decision } = rules[index] ?? {};
    const because =
      decision && (file === null ? `[approval] rule ${index + 1}` : `rule ${index + 1} in ${shown(file)}`);
    if (decision && because) rulings.push({ decision, capability: call.permission, because });
  }
  const [strictest] = rulings.sort((a, b) => STRICTNESS[b.decision] - STRICTNESS[a.decision]);
  return (
    strictest ?? {
      decision: defaultDecision,
      capability: call.permission,
      because: "[approval] default_policy",
    }
  );
}
