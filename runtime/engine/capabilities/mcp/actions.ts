/** What can be asked of an MCP server, described for the gate. */
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import { matchesWildcard } from "../../../base/common/wildcard.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import { parseUrlPattern } from "../../../base/config/url-pattern.ts";
import type { McpUpstream } from "../../../services/protocols/mcp/servers.ts";
import { type Action, ActionFailure, type Resource } from "../operation.ts";

/** Denials ignore case and padding, in case the server does. */
function toolRefusal({ name, allowTools, denyTools }: McpServerConfig, tool: string): AkshiError | undefined {
  const refusal = (fix: string): AkshiError =>
    new AkshiError(
      "policy_denied",
      `the tool ${JSON.stringify(tool)} of MCP server "${name}" is not allowed. To allow it, ${fix}`,
    );
  const denied = denyTools.find((pattern) =>
    matchesWildcard(pattern.toLowerCase(), tool.trim().toLowerCase()),
  );
  if (denied !== undefined) return refusal(`remove "${denied}" from that server's deny_tools`);
  if (!allowTools || allowTools.some((pattern) => matchesWildcard(pattern, tool))) return undefined;
  return refusal(`set for that server: allow_tools = ${JSON.stringify([...allowTools, tool])}`);
}

/** A server's entry grants its address, which a policy can still bar as it can any endpoint. */
function resourceOf({ name, transport, timeoutMs }: McpServerConfig): Resource | undefined {
  if (transport.kind !== "http") return undefined;
  const url = new URL(transport.url);
  const pattern = parseUrlPattern(url.origin);
  if (typeof pattern === "string")
    throw new AkshiError("invalid_config", `the url of MCP server "${name}" ${pattern}`);
  const access = { transport: "http", methods: null, credential: null, allowPrivate: true } as const;
  return {
    kind: "endpoint",
    url,
    endpoint: { ...access, name, url: url.origin, pattern, headers: {}, timeoutMs },
  };
}

export function listAction(
  upstream: McpUpstream,
  signal: AbortSignal,
  barredByPolicy: (tool: string) => boolean,
): Action<object[]> {
  const { config } = upstream;
  return {
    permission: "mcp.list",
    target: config.name,
    effect: "outside",
    readOnly: true,
    waits: true,
    resource: resourceOf(config),
    async perform() {
      const tools = await upstream.listTools(signal);
      const allowed = tools.filter(({ name }) => !toolRefusal(config, name) && !barredByPolicy(name));
      return { value: allowed.map((tool) => ({ ...tool, server: config.name })) };
    },
  };
}

/** A server's hints that a tool only reads prove nothing, so every call counts as a change. */
export function callAction(
  upstream: McpUpstream,
  tool: string,
  args: JsonObject,
  signal: AbortSignal,
): Action<{ content: object[]; structuredContent: unknown }> {
  const { config } = upstream;
  const refusal = toolRefusal(config, tool);
  const target = `${config.name}/${tool}`;
  const sent = JSON.stringify(args);
  return {
    permission: "mcp.call",
    target,
    tool,
    summary: `call ${tool} on MCP server ${config.name}\n${sent}`,
    effect: "outside",
    waits: true,
    resource: refusal ? { kind: "refused", refusal } : resourceOf(config),
    facts: { args_hash: digest(sent) },
    async perform() {
      const { content, structuredContent, isError } = await upstream.callTool(tool, args, signal);
      const value = { content, structuredContent };
      const facts = { result_hash: digest(JSON.stringify(value)) };
      if (!isError) return { value, facts };
      const said = content.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n");
      throw new ActionFailure("upstream_error", `the tool ${target} failed: ${clip(said, 8000)}`, { facts });
    },
  };
}

/** Any other request, such as for a resource or a prompt. None changes anything. */
export function requestAction(
  upstream: McpUpstream,
  method: string,
  params: JsonObject,
  signal: AbortSignal,
): Omit<Action, "permission"> {
  const about = [params.uri, params.name].find((value) => typeof value === "string");
  return {
    target: `${upstream.config.name}/${about ?? method}`,
    effect: "outside",
    readOnly: true,
    waits: true,
    resource: resourceOf(upstream.config),
    perform: async () => ({
      value: await upstream.request(signal, (client, options) =>
        client.request({ method: method as "resources/read", params }, options),
      ),
    }),
  };
}
