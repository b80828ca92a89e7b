/** What can be asked of an MCP server, described for the gate. */
import { statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { isObject, type JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import { matchesWildcard } from "../../../base/common/wildcard.ts";
import { type Permission } from "../../../base/config/permissions.ts";
import { originEndpoint } from "../../../base/config/sections/endpoints.ts";
import type { McpServerConfig } from "../../../base/config/sections/mcp.ts";
import { attempt } from "../../../services/files/real-path.ts";
import { memberText } from "../../../services/protocols/mcp/bulk.ts";
import type { McpUpstream } from "../../../services/protocols/mcp/upstream.ts";
import { type Fit } from "../../../services/schemas/schemas.ts";
import { type Action, ActionFailure, type Resource } from "../operation.ts";
import { pathsIn } from "./arguments.ts";

/** Denials ignore case and padding, in case the server does. */
export function toolRefusal(
  { name, allowTools, denyTools }: McpServerConfig,
  tool: string,
): AkshiError | undefined {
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
function resourceOf({ name, transport }: McpServerConfig): Resource | undefined {
  if (transport.kind !== "http") return undefined;
  const url = new URL(transport.url);
  return { kind: "endpoint", url, endpoint: originEndpoint(name, url) };
}

/** What any request to a server has in common. A server of this machine may open the paths that `args` name. */
export function serverAction(
  upstream: McpUpstream,
  permission: Permission,
  target: string,
  args?: JsonObject,
): Omit<Action, "perform"> {
  const { config, secrets } = upstream;
  const { transport } = config;
  const [cwd, home] = transport.kind === "stdio" ? [transport.cwd, transport.env.HOME] : [process.cwd()];
  return {
    permission,
    target,
    effect: "outside",
    waits: true,
    secrets,
    resource: resourceOf(config),
    // A server may resolve a name against a folder that it was started with.
    mentions: args && (() => pathsIn(args, [cwd, ...foldersAmong(transport, cwd)], home ?? homedir())),
  };
}

function foldersAmong(transport: McpServerConfig["transport"], cwd: string): string[] {
  const words = transport.kind === "stdio" ? transport.argv.slice(1) : [];
  return words
    .map((word) => resolve(cwd, word))
    .filter((path) => attempt(() => statSync(path).isDirectory()));
}

export function listAction(
  upstream: McpUpstream,
  signal: AbortSignal,
  barredByPolicy: (tool: string) => boolean,
): Action<object[]> {
  const { config } = upstream;
  return {
    ...serverAction(upstream, "mcp.list", config.name),
    readOnly: true,
    async perform() {
      const tools = await upstream.listTools(signal);
      const allowed = tools.filter(({ name }) => !toolRefusal(config, name) && !barredByPolicy(name));
      return { value: allowed.map((tool) => ({ ...tool, server: config.name })) };
    },
  };
}

/** A server's hints that a tool only reads prove nothing, so every call counts as a change. */
export function callDescription(
  upstream: McpUpstream,
  tool: string,
  args: JsonObject,
): Omit<Action, "perform"> {
  const { config } = upstream;
  const refusal = toolRefusal(config, tool);
  const sent = JSON.stringify(args);
  return {
    ...serverAction(upstream, "mcp.call", `${config.name}/${tool}`, args),
    ...(refusal && { resource: { kind: "refused", refusal } }),
    tool,
    summary: `call ${tool} on MCP server ${config.name}\n${sent}`,
    facts: { args_hash: digest(sent) },
  };
}

export function textOf({ content }: JsonObject): string {
  return (Array.isArray(content) ? content : [])
    .flatMap((part) => (isObject(part) && part.type === "text" ? String(part.text) : []))
    .join("\n");
}

/** An agent's call. If the agent has listed the tool, its result is held to the tool's output schema. */
export function callAction(
  upstream: McpUpstream,
  tool: string,
  args: JsonObject,
  signal: AbortSignal,
  check: (schema: object, json: string) => Promise<Fit>,
): Action<string> {
  const action = callDescription(upstream, tool, args);
  return {
    ...action,
    async perform() {
      const answer = await upstream.callTool(tool, args, signal);
      const { result } = answer;
      const [content = "[]", structured] = ["content", "structuredContent"].map((name) =>
        memberText(answer, name),
      );
      const value = `{"content":${content}${structured === undefined ? "" : `,"structuredContent":${structured}`}}`;
      const facts = { result_hash: digest(value) };
      const failure = (what: string): ActionFailure =>
        new ActionFailure("upstream_error", `the tool ${action.target} ${what}`, { facts });
      if (result.isError) throw failure(`failed: ${clip(upstream.secrets.text(textOf(result)), 8000)}`);
      const schema = upstream.tools?.get(tool)?.outputSchema;
      if (!isObject(schema)) return { value, facts };
      // The call has run, so a schema that cannot be checked must not make it look as if it had not.
      const fit = await check(schema, structured ?? "null").catch(() => undefined);
      if (fit?.verdict === "misfit")
        throw failure(`ran, but its result does not fit its outputSchema: ${fit.problem}`);
      return { value, facts: { ...facts, output_schema: fit?.verdict ?? "unchecked" } };
    },
  };
}
