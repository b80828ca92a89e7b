/** What one policy takes away from every agent. Each function names the key that refuses, if one does. */
import { dirname, sep } from "node:path";
import { matchesWildcard, mayMatchWildcard } from "../../base/common/wildcard.ts";
import type { Permission } from "../../base/config/permissions.ts";
import type { Policy } from "../../base/config/sections/policy.ts";
import { matchesUrl, mayMatchUrl } from "../../base/config/url-pattern.ts";
import { attempt, realPath } from "../../services/files/real-path.ts";

export function barsPermission({ allow, deny }: Policy, permission: Permission): string | undefined {
  if (deny.permissions.includes(permission)) return "deny_capabilities";
  return allow.permissions && !allow.permissions.includes(permission) ? "allow_capabilities" : undefined;
}

export function barsUrl({ allow, deny }: Policy, url: URL): string | undefined {
  if (deny.endpoints.some((pattern) => mayMatchUrl(pattern, url))) return "deny_endpoints";
  return allow.endpoints && !allow.endpoints.some((pattern) => matchesUrl(pattern, url))
    ? "allow_endpoints"
    : undefined;
}

export function barsTool({ allow, deny }: Policy, tool: string): string | undefined {
  if (deny.tools.some((pattern) => mayMatchWildcard(pattern, tool))) return "deny_tools";
  return allow.tools && !allow.tools.some((pattern) => matchesWildcard(pattern, tool))
    ? "allow_tools"
    : undefined;
}

/** `path` has its links resolved. */
export function barsPath(policy: Policy, path: string): string | undefined {
  return pathBars(policy)(path);
}

/** `barsPath` for many paths, with the policy's links as they lead now. */
export function pathBars({ allow, deny }: Policy): (path: string) => string | undefined {
  // Some file systems ignore case, so a denial does too.
  const denied = deny.paths.map((pattern) => resolved(pattern).toLowerCase());
  const allowed = allow.paths?.map(resolved);
  return (path) => {
    if (denied.some((pattern) => covers(pattern, path.toLowerCase()))) return "never_allow.paths";
    return allowed && !allowed.some((pattern) => covers(pattern, path)) ? "allow_paths" : undefined;
  };
}

/** A pattern for paths, with the links in its fixed start followed. */
export function resolved(pattern: string): string {
  return pattern.startsWith("*") ? pattern : (attempt(() => realPath(pattern)) ?? pattern);
}

function covers(pattern: string, path: string): boolean {
  const below = dirname(pattern) === pattern ? pattern : pattern + sep;
  return matchesWildcard(pattern, path) || matchesWildcard(`${below}*`, path);
}
