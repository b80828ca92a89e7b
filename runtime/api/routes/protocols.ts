/** MCP, A2A and AG-UI. Each protocol's library loads with its first request. */
import { Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { agentOf, type Events } from "../../base/common/events.ts";
import { parseExactJson } from "../../base/common/json.ts";
import type { Config } from "../../base/config/schema.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { described, isSecure, operatorOf, type Routes, whenGone } from "../../base/control/route.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import { A2A_PATH, agentCard, agentsMarkdown, takesTasks } from "../../services/protocols/a2a/card.ts";
import { UiFeed } from "../../services/protocols/agui/feed.ts";
import type { Tasks } from "../../services/tasks/tasks.ts";
import { openStream } from "../sse.ts";

interface Needs {
  config: Config;
  supervisor: Supervisor;
  tasks: Tasks;
  events: Events;
}

const CARD = described({
  summary: "An A2A agent card",
  public: true,
  result: z.looseObject({ name: z.string() }),
});
const STREAM = ["text/event-stream"];
const speaking = (protocol: string, summary: string): ReturnType<typeof described> =>
  described({
    summary,
    scope: "tasks",
    protocol,
    params: z.looseObject({}),
    result: ["application/json", ...STREAM],
  });
const NOT_JSON = Symbol("not JSON");
const PARSE_ERROR = {
  jsonrpc: "2.0",
  id: null,
  error: { code: -32700, message: "the body is not JSON, or nests too deeply" },
};

export const protocolRoutes: Routes<Needs> = (app, node) => {
  discoveryRoutes(app, node);
  aguiRoutes(app, node);
  // In a scope of their own, since JSON-RPC has its own answer to a body that is not JSON.
  app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser(
      ["application/json", "application/a2a+json"],
      { parseAs: "string" },
      (_request, text, done) => {
        try {
          done(null, parseExactJson(String(text), "the body"));
        } catch {
          done(null, NOT_JSON);
        }
      },
    );
    scope.addHook("preHandler", async ({ body }, reply) =>
      body === NOT_JSON ? reply.code(400).send(PARSE_ERROR) : undefined,
    );
    mcpRoutes(scope, node);
    a2aRoutes(scope, node);
  });
};

/** The guard has checked the host. */
function originOf(request: FastifyRequest): string {
  return `${isSecure(request) ? "https" : "http"}://${request.host}`;
}

function agentIn({ params }: FastifyRequest, node: Needs): AgentConfig | undefined {
  const { agent } = params as { agent?: string };
  return agent === undefined ? undefined : node.supervisor.member(agent).agent.config;
}

async function stream(reply: FastifyReply, items: AsyncIterable<object>): Promise<void> {
  const { send, end } = openStream(reply);
  try {
    for await (const item of items) send(item);
  } finally {
    end();
  }
}

function discoveryRoutes(app: FastifyInstance, node: Needs): void {
  const card = (request: FastifyRequest, reply: FastifyReply): FastifyReply => {
    const version = request.headers["a2a-version"]?.toString();
    return reply
      .header("vary", "a2a-version, origin")
      .send(agentCard(node.config, originOf(request), agentIn(request, node), version));
  };
  for (const name of ["agent-card.json", "agent.json"]) {
    app.get(`/.well-known/${name}`, CARD, card);
    app.get(`${A2A_PATH}/agents/:agent/.well-known/${name}`, CARD, card);
  }
  app.get(
    "/.well-known/agents.md",
    described({ summary: "The node and its agents, as Markdown", public: true, result: ["text/markdown"] }),
    (request, reply) =>
      reply.type("text/markdown; charset=utf-8").send(agentsMarkdown(node.config, originOf(request))),
  );
}

function mcpRoutes(app: FastifyInstance, node: Needs): void {
  app.route({
    method: ["POST", "GET", "DELETE"],
    url: "/api/v1/mcp/:agent",
    ...speaking("MCP", "Use an agent as an MCP server"),
    async handler(request, reply) {
      const agent = agentIn(request, node);
      if (!agent?.mcp.serve || !agent.enabled)
        throw new AkshiError(
          "not_found",
          "this agent is not served over MCP. Set mcp_serve = true in its [[agents]] entry.",
        );
      if (request.method !== "POST")
        return reply
          .code(405)
          .header("allow", "POST")
          .send({ jsonrpc: "2.0", id: null, error: { code: -32000, message: "use POST" } });
      const [{ agentServer }, { answerMcp }] = await Promise.all([
        import("../../services/protocols/mcp/serve.ts"),
        import("../../services/protocols/mcp/serve-http.ts"),
      ]);
      const client = { operator: operatorOf(request, "mcp"), signal: whenGone(reply), send: () => undefined };
      const headers = request.headers as Record<string, string>;
      const response = await answerMcp(
        new Request(originOf(request) + request.url, { method: "POST", headers, signal: client.signal }),
        request.body ?? null,
        () =>
          agentServer(agent.name, agent.description, (method, params) =>
            app.methods.run(method, params, client),
          ),
      );
      reply.code(response.status).headers(Object.fromEntries(response.headers));
      return reply.send(response.body ? Readable.fromWeb(response.body as ReadableStream) : undefined);
    },
  });
}

function a2aRoutes(app: FastifyInstance, node: Needs): void {
  const answer = async (request: FastifyRequest, reply: FastifyReply): Promise<unknown> => {
    const agent = agentIn(request, node);
    const signal = whenGone(reply);
    const { answerA2a } = await import("../../services/protocols/a2a/rpc.ts");
    const result = await answerA2a(request.body, request.headers["a2a-version"]?.toString(), {
      tasks: node.tasks,
      agent: agent?.name,
      sender: operatorOf(request, "a2a"),
      signal,
      card: agentCard(node.config, originOf(request), agent, "1.0"),
      receivers: node.config.agents.filter(takesTasks).map(({ name }) => name),
    });
    return "reply" in result ? result.reply : stream(reply, result.stream);
  };
  app.post(A2A_PATH, speaking("A2A", "Call the node over JSON-RPC"), answer);
  app.post(`${A2A_PATH}/agents/:agent`, speaking("A2A", "Call one agent over JSON-RPC"), answer);
}

function aguiRoutes(app: FastifyInstance, node: Needs): void {
  app.get<{ Querystring: { agent?: string } }>(
    "/api/v1/agui/events",
    described({
      summary: "Stream all activity as AG-UI events",
      scope: "read",
      params: z.object({ agent: z.string().optional() }),
      result: STREAM,
    }),
    ({ query: { agent } }, reply) => {
      const agents =
        agent === undefined ? node.supervisor.agents : [node.supervisor.member(String(agent)).agent];
      const feed = new UiFeed(agents.map((one) => one.status()));
      const { send, onClose } = openStream(reply);
      send(feed.snapshot(), "STATE_SNAPSHOT");
      onClose(
        node.events.subscribe((event) => {
          if (agent !== undefined && agentOf(event) !== agent) return;
          for (const item of feed.translate(event)) send(item, item.type);
        }),
      );
    },
  );

  app.post<{ Params: { agent: string } }>(
    "/api/v1/agui/agents/:agent",
    speaking("AG-UI", "Run an agent for a front end"),
    async (request, reply) => {
      const signal = whenGone(reply);
      const { startRun } = await import("../../services/protocols/agui/run.ts");
      const events = startRun(node.tasks, request.body, {
        sender: operatorOf(request, "agui"),
        recipient: request.params.agent,
      });
      return stream(reply, events(signal));
    },
  );
}
