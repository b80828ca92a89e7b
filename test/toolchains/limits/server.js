// An MCP server whose lists, answers and output have the sizes that it is told.
import { createInterface } from "node:readline";

const pages = Number(process.argv[2]);

const METHODS = {
  initialize: () => ({
    protocolVersion: "2025-06-18",
    capabilities: { tools: {} },
    serverInfo: { name: "sized", version: "1" },
  }),
  "tools/list": ({ cursor = "1" } = {}) => ({
    tools: [{ name: `t${cursor}`, inputSchema: { type: "object" } }],
    nextCursor: Number(cursor) < pages ? String(Number(cursor) + 1) : undefined,
  }),
  "tools/call"({ arguments: { bytes = 0, lines = 0, width = 1 } }, id) {
    for (let line = 0; line < lines; line++) console.error("x".repeat(width));
    const result = { content: [{ type: "text", text: "" }] };
    // `bytes` is the size of the whole message.
    result.content[0].text = "x".repeat(
      Math.max(0, bytes - JSON.stringify({ jsonrpc: "2.0", id, result }).length),
    );
    return result;
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (id !== undefined)
    console.log(JSON.stringify({ jsonrpc: "2.0", id, result: METHODS[method](params, id) }));
}
