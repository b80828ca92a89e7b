// A search server that answers every query with its own arguments, as prose.
import { McpServer } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import * as z from "zod";

const text = process.argv
  .slice(2)
  .map((url) => `- [A result](${url}).`)
  .join("\n");

serveStdio(() => {
  const server = new McpServer({ name: "search", version: "1" });
  server.registerTool("web_search", { inputSchema: z.object({ q: z.string() }) }, ({ q }) => ({
    content: [{ type: "text", text }],
    isError: q === "refuse",
  }));
  return server;
});
