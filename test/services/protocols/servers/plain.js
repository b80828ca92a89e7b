// An MCP server that works on the text of messages, so that no SDK mends or rounds them.
// Over stdio, or with "json", "stream" or "sse" over HTTP. Its tools are in tools.json, and what it gets goes to seen.jsonl.
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createInterface } from "node:readline";

const NAMES = ["echo", "pid", "environment", "fail", "error", "huge", "many", "change", "sample", "hang"];
const usual = JSON.stringify(NAMES.map((name) => ({ name, inputSchema: { type: "object" } })));
const text = (value) => `{"content":[{"type":"text","text":${JSON.stringify(value)}}]}`;
let sampled;

function answer(line, send) {
  appendFileSync("seen.jsonl", `${line}\n`);
  const { id, method, params } = JSON.parse(line);
  if (!method) return sampled(line);
  if (id === undefined) return;
  // As the TypeScript SDK writes it, with the id last.
  const reply = (result) => send(`{"result":${result},"jsonrpc":"2.0","id":${JSON.stringify(id)}}`);
  const refuse = (error) => send(JSON.stringify({ jsonrpc: "2.0", id, error }));
  if (method === "initialize")
    return reply(
      `{"protocolVersion":"${params.protocolVersion}","capabilities":{"tools":{"listChanged":true}},"serverInfo":{"name":"plain","version":"1"},"own":1.50}`,
    );
  if (method === "tools/list")
    return reply(`{"tools":${existsSync("tools.json") ? readFileSync("tools.json", "utf8") : usual}}`);
  if (method !== "tools/call") return refuse({ code: -32601, message: "unknown" });
  const given = /"arguments":(\{.*\})\}\}$/.exec(line)?.[1] ?? "{}";
  const tools = {
    pid: () => reply(text(String(process.pid))),
    environment: () => reply(text(JSON.stringify(process.env))),
    fail: () =>
      reply(
        `{"content":[{"type":"image","data":"","own":1}],"isError":true,"_meta":{"a":"${process.env.API_KEY}"}}`,
      ),
    error: () => refuse({ code: -32002, message: "gone", data: { key: process.env.API_KEY } }),
    huge: () => reply(text("x".repeat(4 * 2 ** 20))),
    many: () => reply(`{"content":[],"own":[${"0,".repeat(100_000)}0]}`),
    change() {
      send('{"jsonrpc":"2.0","method":"notifications/tools/list_changed"}');
      reply(text("changed"));
    },
    sample() {
      sampled = (heard) => reply(text(heard));
      send(
        '{"jsonrpc":"2.0","id":7,"method":"sampling/createMessage","params":{"messages":[],"maxTokens":1}}',
      );
    },
    hang: () => undefined,
  };
  (tools[params.name] ?? (() => reply(`{"content":[],"structuredContent":${given}}`)))();
}

const [, , mode] = process.argv;
if (!mode) for await (const line of createInterface({ input: process.stdin })) answer(line, console.log);
else {
  const EVENTS = { "content-type": "text/event-stream" };
  let stream;
  const server = createServer(async (request, response) => {
    if (mode === "sse" && request.method === "GET")
      return (stream = response.writeHead(200, EVENTS)).write("event: endpoint\r\ndata: /messages\r\n\r\n");
    if (request.method !== "POST" || (mode === "sse" && request.url !== "/messages"))
      return response.writeHead(405).end();
    const line = Buffer.concat(await request.toArray()).toString();
    if (mode === "sse" || JSON.parse(line).id === undefined) response.writeHead(202).end();
    answer(line, (message) => {
      if (mode === "sse") stream.write(`event: message\r\ndata: ${message}\r\n\r\n`);
      else if (mode === "stream") response.writeHead(200, EVENTS).end(`data: ${message}\n\n`);
      else response.writeHead(200, { "content-type": "application/json" }).end(message);
    });
  }).listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}/`));
}
