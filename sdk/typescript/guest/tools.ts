import type { Context } from "./context.ts";
import type { McpResult } from "./mcp.ts";

/** A tool that MCP clients and `akshi exec` can call. Export them by name: `export const tools = {…}`. */
export interface AgentTool<Args = never> {
  description: string;
  /** A JSON Schema of type `object`. The host refuses arguments that do not fit it. */
  inputSchema?: object;
  /** Returns text, any JSON value, a whole MCP result, or a promise of one. What it throws is the tool's failure. */
  run(args: Args, ctx: Context): unknown;
}

export type AgentTools = Record<string, AgentTool>;

function resultOf(value: unknown): McpResult {
  const content = (value as Partial<McpResult> | null | undefined)?.content;
  if (Array.isArray(content) && content.every((part) => typeof part?.type === "string"))
    return value as McpResult;
  if (value instanceof Promise) throw new Error("the tool returned a promise. Declare it async");
  const text = typeof value === "string" ? value : JSON.stringify(value ?? null);
  const structured = typeof value === "object" && value !== null && !Array.isArray(value);
  return { content: [{ type: "text", text }], structuredContent: structured ? value : undefined };
}

/** The component's `tools` export, from the `tools` of the author's module. */
export function toolsExport(
  module: { tools?: AgentTools },
  ctx: Context,
  settle = (value: unknown): unknown => value,
): { listTools(): string; callTool(name: string, args: string): string } {
  const declared = new Map(Object.entries(module.tools ?? {}));
  for (const [name, tool] of declared) {
    if (typeof tool?.run !== "function")
      throw new Error(`the tool "${name}" needs a function run(args, ctx)`);
  }
  return {
    listTools: () =>
      JSON.stringify(
        [...declared].map(([name, { description, inputSchema = { type: "object" } }]) => ({
          name,
          description,
          inputSchema,
        })),
      ),
    callTool(name, args) {
      const tool = declared.get(name);
      if (!tool) throw `there is no tool "${name}"`;
      try {
        return JSON.stringify(resultOf(settle(tool.run(JSON.parse(args) as never, ctx))));
      } catch (error) {
        const text = error instanceof Error ? error.message : String(error);
        return JSON.stringify({ content: [{ type: "text", text }], isError: true });
      }
    },
  };
}
