import * as host from "akshi:runtime/host@0.1.0";
import { AkshiError, hostCall } from "./errors.ts";
import { stringifyExact } from "./exact.ts";

export interface McpTool {
  /** The `name` of its `[[agents.mcp_servers]]` entry. */
  server: string;
  name: string;
  description?: string;
  inputSchema: { properties?: Record<string, unknown>; required?: string[] };
}

export interface McpResult {
  content: { type: string; text?: string; [field: string]: unknown }[];
  structuredContent?: unknown;
  isError?: boolean;
}

/** The tools that the agent may use on one server, or on all of them. Needs `mcp.list`. */
function mcpListTools(server = ""): McpTool[] {
  return JSON.parse(hostCall(() => host.mcpListTools(server))) as McpTool[];
}

/** The whole result. A tool that reports a failure is thrown as `upstream_error`. Needs `mcp.call`. */
function mcpCallTool(server: string, tool: string, args: object = {}): McpResult {
  return JSON.parse(hostCall(() => host.mcpCallTool(server, tool, stringifyExact(args)))) as McpResult;
}

/** The tool's structured result; or else its text, parsed if that is a JSON object or array. */
function mcpCall<Value = unknown>(server: string, tool: string, args?: object): Value;
/** Without a server, it asks the only one that has the tool. */
function mcpCall<Value = unknown>(tool: string, args?: object): Value;
function mcpCall(first: string, second?: string | object, third?: object): unknown {
  const { content, structuredContent } =
    typeof second === "string"
      ? mcpCallTool(first, second, third)
      : mcpCallTool(serverOf(first), first, second);
  if (structuredContent !== undefined) return structuredContent;
  const text = content.flatMap((part) => part.text ?? []).join("\n");
  try {
    return /^\s*[[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

function serverOf(tool: string): string {
  const [first, second] = mcpListTools().filter(({ name }) => name === tool);
  if (!first) throw new AkshiError("not_found", `no MCP server of this agent offers "${tool}"`);
  if (second)
    throw new AkshiError(
      "invalid_argument",
      `"${first.server}" and "${second.server}" both offer "${tool}": name one`,
    );
  return first.server;
}

export const mcp = { mcpListTools, mcpCallTool, mcpCall };
