/** The tools that the model is offered: those that the entry's grants could allow. The gate judges each call. */
import { AkshiError, type Context, type Job, type Tool } from "akshi-sdk";

export type AssistantJob = Job & {
  assistant: {
    max_steps: number;
    capabilities: string[];
    readable: string[];
    writable: string[];
    endpoints: string[];
  };
};

type Args = Record<string, unknown>;
export type Toolbox = Map<string, { tool: Tool; run(args: Args): string }>;

const MAX_TOOLS = 128;
const MAX_NAME_CHARS = 64;
const text = { type: "string" };

const taking = (required: Record<string, object>, optional: Record<string, object> = {}): object => ({
  type: "object",
  properties: { ...required, ...optional },
  required: Object.keys(required),
});

export function toolsOf(
  ctx: Context,
  { assistant: { capabilities, readable, writable, endpoints } }: AssistantJob,
): Toolbox {
  const tools: Toolbox = new Map();
  const offer = (
    wanted: string,
    description: string | undefined,
    parameters: object,
    run: (args: Args) => string,
  ): void => {
    const plain = wanted.replace(/[^\w-]/g, "_").slice(0, MAX_NAME_CHARS);
    const name = tools.has(plain) ? `${plain.slice(0, MAX_NAME_CHARS - 4)}_${tools.size}` : plain;
    tools.set(name, { tool: { name, description, parameters }, run });
  };
  const may = (capability: string): boolean => capabilities.includes(capability);

  if (may("filesystem.read") && readable.length > 0) {
    const where = `It may be in: ${readable.join(", ")}`;
    offer("read_file", `Reads a text file. ${where}`, taking({ path: text }), ({ path }) =>
      ctx.fsRead(String(path)),
    );
    offer(
      "list_files",
      `Lists a folder's files that match a glob. ${where}`,
      taking({ folder: text }, { pattern: text }),
      ({ folder, pattern = "*" }) =>
        ctx
          .fsList(String(folder), String(pattern))
          .map(({ path, size }) => `${path} (${size} bytes)`)
          .join("\n"),
    );
  }
  if (may("filesystem.write") && writable.length > 0)
    offer(
      "write_file",
      `Replaces a text file. It may be in: ${writable.join(", ")}`,
      taking({ path: text, content: text }),
      ({ path, content }) => {
        ctx.fsWrite(String(path), String(content));
        return "Written.";
      },
    );
  if (may("http.request") && endpoints.length > 0) {
    const optional = { method: text, headers: { type: "object", additionalProperties: text }, body: text };
    offer(
      "http_request",
      `Sends a request. Credentials are added for you. It may go to: ${endpoints.join(", ")}`,
      taking({ url: text }, optional),
      (args) => {
        const { status, body } = ctx.httpRequest(
          String(args.method ?? "GET"),
          String(args.url),
          args.headers as Record<string, string> | undefined,
          String(args.body ?? ""),
        );
        return `HTTP ${status}\n${body}`;
      },
    );
  }
  if (may("journal.read"))
    offer("search_journal", "Searches your notes.", taking({ query: text }), ({ query }) =>
      ctx
        .journalQuery({ query: String(query) })
        .results.map(({ ts, payload }) => `${ts} ${payload}`)
        .join("\n"),
    );
  if (may("journal.write"))
    offer("append_journal", "Keeps a note for later.", taking({ note: text }), ({ note }) => {
      ctx.journalAppend(String(note));
      return "Kept.";
    });
  for (const { server, name, description, inputSchema } of may("mcp.list") && may("mcp.call")
    ? ctx.mcpListTools()
    : [])
    offer(`${server}__${name}`, description, inputSchema, (args) => {
      const { content, structuredContent } = ctx.mcpCallTool(server, name, args);
      return (
        content.map((part) => part.text ?? `[${part.type}]`).join("\n") ||
        JSON.stringify(structuredContent ?? "")
      );
    });
  if (tools.size > MAX_TOOLS)
    throw new AkshiError(
      "limit_exceeded",
      `it has ${tools.size} tools, and a model takes ${MAX_TOOLS}. Name those that it needs in its MCP servers' entries`,
    );
  return tools;
}
