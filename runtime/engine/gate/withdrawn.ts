import { isDeepStrictEqual } from "node:util";
import { AkshiError } from "../../base/common/errors.ts";
import { matchesWildcard, mayMatchWildcard } from "../../base/common/wildcard.ts";
import type { RouterConfig } from "../../base/config/sections/router.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { destinationRefusal, endpointFor } from "../../services/broker/match.ts";
import { barOn } from "../../services/inference/choose.ts";
import type { Action } from "../capabilities/operation.ts";

/**
 * An action holds the server, endpoint or route that its tick's entry gave it. This says why the
 * entry as it is after a reload would not have given the same.
 */
export function withdrawal(
  action: Action,
  began: AgentConfig,
  latest: AgentConfig,
  router: RouterConfig,
): AkshiError | undefined {
  const { permission, resource, target, tool } = action;
  if (permission?.startsWith("mcp.")) return ofServer(target, tool, began, latest);
  const route = router.routes.find(({ name }) => name === action.facts?.route);
  if (route) return barOn(route, router, latest) ?? undefined;
  if (resource?.kind !== "endpoint" || !resource.endpoint) return undefined;
  const { name, transport, url, credential, headers, allowPrivate } = resource.endpoint;
  const endpoint =
    transport === "ws"
      ? latest.endpoints.find((one) => one.name === name && one.url === url)
      : endpointFor(latest.endpoints, resource.url);
  const same = isDeepStrictEqual(
    [credential, headers, allowPrivate],
    [endpoint?.credential, endpoint?.headers, endpoint?.allowPrivate],
  );
  if (same || (!endpoint && transport === "http")) return destinationRefusal({ ...resource, endpoint });
  return new AkshiError("endpoint_denied", changed(`endpoint "${name}"`));
}

function ofServer(
  target: string,
  tool: string | undefined,
  began: AgentConfig,
  latest: AgentConfig,
): AkshiError | undefined {
  const lost = began.mcp.servers.find(({ name, transport }) => {
    if (!`${target}/`.startsWith(`${name}/`)) return false;
    const server = latest.mcp.servers.find((one) => one.name === name);
    if (!server || !isDeepStrictEqual(server.transport, transport)) return true;
    if (tool === undefined) return false;
    const allowed = server.allowTools?.some((pattern) => matchesWildcard(pattern, tool)) ?? true;
    return !allowed || server.denyTools.some((pattern) => mayMatchWildcard(pattern, tool));
  });
  return lost && new AkshiError("policy_denied", changed(`MCP server "${lost.name}"`));
}

const changed = (what: string): string =>
  `a reload has changed or removed ${what} since this tick began. The next tick has the new entry.`;
