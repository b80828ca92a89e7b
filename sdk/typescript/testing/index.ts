/** Runs an agent's real component, in the real sandbox and with its real grants, against scripted replies. */
import { execFile } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import type { Rehearsal, RunResult, Scenario } from "./types.ts";

export type { Call, HttpReply, ModelReply, RunResult, Scenario } from "./types.ts";

const textOf = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

/** Works through the scenario as `akshi run --once` would. Nothing leaves the machine. */
export async function runAgent(scenario: Scenario = {}): Promise<RunResult> {
  const { config, model, http, websocket, mcp, ...setting } = scenario;
  const prompts: string[] = [];
  const server = model && (await startModel(model, prompts));
  try {
    const modelUrl = server && `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const result = await rehearse(config, {
      ...setting,
      modelUrl,
      mcpServers: [...new Set(Object.keys(mcp ?? {}).map((path) => path.split("/")[0] ?? ""))],
      replies: repliesOf({ http, websocket, mcp }),
    });
    return {
      ...result,
      prompts,
      denials: result.calls.filter(({ error }) => error?.code.endsWith("_denied")),
    };
  } finally {
    server?.close().closeAllConnections();
  }
}

function repliesOf({ http = {}, websocket = {}, mcp = {} }: Scenario): Rehearsal["replies"] {
  const replies: Rehearsal["replies"] = {};
  for (const [request, answers] of Object.entries(http)) {
    const [, method = "GET", url = ""] = /^(?:([A-Z]+) )?(.*)$/.exec(request) ?? [];
    replies[`host.http-request ${method} ${new URL(url).href}`] = [answers]
      .flat()
      .map(({ status = 200, headers = {}, body = "" }) =>
        JSON.stringify({ status, headers, body: textOf(body), url: new URL(url).href }),
      );
  }
  for (const [channel, messages] of Object.entries(websocket))
    replies[`host.ws-receive ${channel}`] = messages;
  const tools = Object.keys(mcp).map((path) => {
    const [server, name] = path.split("/");
    replies[`host.mcp-call-tool ${path}`] = [
      JSON.stringify({ content: [{ type: "text", text: textOf(mcp[path]) }] }),
    ];
    return { server, name, inputSchema: { type: "object" } };
  });
  for (const server of ["", ...tools.map((tool) => tool.server)])
    replies[`host.mcp-list-tools ${server}`] = [
      JSON.stringify(tools.filter((tool) => !server || tool.server === server)),
    ];
  return replies;
}

/** A server that speaks OpenAI's chat completions, so that the node's own router checks each answer. */
async function startModel(model: NonNullable<Scenario["model"]>, prompts: string[]): Promise<Server> {
  const server = createServer(async (request, response) => {
    try {
      const { messages } = (await json(request)) as { messages: { content: string }[] };
      const prompt = messages.map(({ content }) => content).join("\n\n");
      const index = prompts.push(prompt) - 1;
      const reply = typeof model === "function" ? await model(prompt) : (model[index] ?? model.at(-1));
      if (reply === undefined || reply instanceof Error) throw reply ?? new Error("the test has no answer");
      const chunk = { choices: [{ delta: { content: textOf(reply) }, finish_reason: "stop" }] };
      response.writeHead(200, { "content-type": "text/event-stream" });
      response.end(`data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`);
    } catch (error) {
      response.writeHead(400).end(JSON.stringify({ error: { message: String(error) } }));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

/** The installation that this file is part of, or that last built the project; or else the one on the PATH. */
function akshiCommand(): string[] {
  const beside = (name: string): string => fileURLToPath(new URL(`../../../${name}`, import.meta.url));
  const script = existsSync(beside("command"))
    ? readFileSync(beside("command"), "utf8")
    : beside("dist/akshi.cjs");
  return existsSync(script) ? [process.execPath, script] : ["akshi"];
}

function rehearse(config: string | undefined, rehearsal: Rehearsal): Promise<RunResult> {
  const [command = "", ...args] = [...akshiCommand(), "rehearse", ...(config ? ["--config", config] : [])];
  return new Promise((resolve, reject) => {
    const child = execFile(command, args, { maxBuffer: Infinity }, (error, stdout, stderr) =>
      error ? reject(new Error(stderr || error.message)) : resolve(JSON.parse(stdout) as RunResult),
    );
    child.stdin?.on("error", () => undefined).end(JSON.stringify(rehearsal));
  });
}
