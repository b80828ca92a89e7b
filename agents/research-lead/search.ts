import { AkshiError, type Context } from "akshi-sdk";

const MAX_CANDIDATES = 15;
const MAX_RESULT_CHARS = 200_000;
const LINK = /https?:\/\/[^\s"'<>\\`|\]]{1,2000}/g;

/** The addresses that the search tool names, best first. Servers agree on no format, so any text will do. */
export function search(ctx: Context, question: string): string[] {
  const tools = ctx.mcpListTools();
  const tool = tools.find(({ name }) => name === "search") ?? tools.find(({ name }) => /search/i.test(name));
  if (!tool) {
    throw new AkshiError(
      "invalid_config",
      'no MCP server of this agent has a tool with "search" in its name. Add one under [[agents.mcp_servers]].',
    );
  }
  const { properties = {}, required = [] } = tool.inputSchema;
  const field = "query" in properties ? "query" : (required[0] ?? Object.keys(properties)[0] ?? "query");
  const result = ctx.mcpCallTool(tool.server, tool.name, { [field]: question });
  const text = [
    ...result.content.map((part) => part.text ?? part.uri),
    JSON.stringify(result.structuredContent),
  ]
    .join("\n")
    .slice(0, MAX_RESULT_CHARS)
    // Some JSON writers escape these.
    .replaceAll("\\/", "/")
    .replaceAll("\\u0026", "&");
  return [...new Set((text.match(LINK) ?? []).map(withoutPunctuation))].slice(0, MAX_CANDIDATES);
}

/** A closing bracket belongs to the address only if the address opened it. */
function withoutPunctuation(link: string): string {
  let url = link.split("#")[0] ?? link;
  const unbalanced = (): boolean => url.endsWith(")") && url.split(")").length > url.split("(").length;
  while (".,;:!?*".includes(url.slice(-1)) || unbalanced()) url = url.slice(0, -1);
  return url;
}
