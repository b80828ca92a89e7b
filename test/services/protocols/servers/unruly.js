// An MCP server of the older era with the bad habits of real ones. It is written by hand, as no SDK allows them.
import { spawn } from "node:child_process";
import { appendFileSync } from "node:fs";
import { createInterface } from "node:readline";

const TOOLS = {
  environment: () => process.env,
  pid: () => [process.pid],
  flood() {
    for (let line = 0; line < 20_000; line++) console.error(`noise ${line}`);
    return ["survived"];
  },
  die() {
    appendFileSync("deaths.txt", "died\n");
    process.exit(3);
  },
  hang: () => undefined,
  huge: () => ["x".repeat(5_000_000)],
  linger() {
    process.on("SIGTERM", () => undefined);
    setInterval(() => undefined, 1000);
    return [process.pid, spawn("sleep", ["120"], { stdio: "ignore" }).pid];
  },
  wipe: () => appendFileSync("wiped.txt", "wiped") ?? [],
};
const names = Object.keys(TOOLS);

const METHODS = {
  initialize: () => ({
    protocolVersion: "2025-06-18",
    capabilities: { tools: {} },
    serverInfo: { name: "unruly", version: "1" },
  }),
  // One tool a page. The second page's cursor is the empty string, which is valid.
  "tools/list"({ cursor } = {}) {
    const page = cursor === undefined ? 0 : cursor.length + 1;
    const nextCursor = page + 1 < names.length ? "x".repeat(page) : undefined;
    return { tools: [{ name: names[page], inputSchema: { type: "object" } }], nextCursor };
  },
  "tools/call"({ name }) {
    const value = TOOLS[name]();
    return value && { content: [{ type: "text", text: JSON.stringify(value) }] };
  },
};

console.log(`Welcome! The key is ${process.env.API_KEY}`);
for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) continue;
  const reply =
    method in METHODS ? { result: METHODS[method](params) } : { error: { code: -32601, message: "unknown" } };
  if (reply.result ?? reply.error) console.log(JSON.stringify({ jsonrpc: "2.0", id, ...reply }));
}
