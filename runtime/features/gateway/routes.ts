import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import * as z from "zod";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { agentNamed, type Config } from "../../base/config/schema.ts";
import { described, whenGone } from "../../base/control/route.ts";
import { API_LIMITS } from "../../base/limits/api.ts";
import type { GatewayRequest, GatewayServices } from "../../engine/capabilities/inference/gateway-types.ts";
import { gatewayAction, gatewayRefusal, gatewayUrl } from "../../engine/capabilities/inference/gateway.ts";
import { throughFrontDoor } from "../../engine/gate/front-door.ts";
import type { Gate } from "../../engine/gate/gate.ts";
import type { Traces } from "../../record/audit/traces.ts";

export interface GatewayNeeds extends GatewayServices {
  config: Config;
  gate: Gate;
  traces: Traces;
}

const ROUTES = {
  "POST /v1/chat/completions": ["OpenAI", "A chat completion, from the router"],
  "POST /v1/responses": ["OpenAI", "A response, from the router"],
  "POST /v1/embeddings": ["OpenAI", "Embeddings, from the router"],
  "GET /v1/models": ["OpenAI", "The routes and models that the agent can use"],
  "GET /v1/models/:id": ["OpenAI", "One of those models"],
  "POST /v1/messages": ["Anthropic", "A message, from the router"],
  "POST /v1/messages/count_tokens": ["Anthropic", "An estimate of a prompt's tokens"],
} as const;

const ERRORS = z.looseObject({ error: z.looseObject({ type: z.string(), message: z.string() }) });

function requestOf({ method, url, headers, body }: FastifyRequest): GatewayRequest {
  const version = headers["anthropic-version"];
  return {
    method,
    url: gatewayUrl(url),
    headers: version ? { "anthropic-version": String(version) } : {},
    body: Buffer.from(typeof body === "string" ? body : ""),
  };
}

function refuse(thrown: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const { statusCode = 500, message } = thrown;
  const error =
    statusCode === 413
      ? new AkshiError(
          "limit_exceeded",
          `the body is over ${API_LIMITS.maxBodyBytes} bytes. Send less at a time.`,
        )
      : toAkshiError(statusCode < 500 ? new AkshiError("invalid_argument", message) : thrown);
  const { status, headers, body } = gatewayRefusal(requestOf(request), error);
  return reply.removeHeader("connection").code(status).headers(headers).send(body);
}

async function ask(node: GatewayNeeds, request: FastifyRequest, reply: FastifyReply): Promise<void> {
  const agent = agentNamed(node.config, request.holder?.agent ?? "");
  if (!agent.enabled)
    throw new AkshiError("forbidden", `agent "${agent.name}" has enabled = false in its entry`);
  const { raw } = reply;
  try {
    await throughFrontDoor(node, { agent, door: "gateway", signal: whenGone(reply) }, (session) =>
      node.gate.act(
        session,
        "gateway.request",
        gatewayAction(node, session, requestOf(request), {
          head(status, headers) {
            for (const [name, value] of Object.entries(reply.hijack().headers(headers).getHeaders()))
              if (value !== undefined) raw.setHeader(name, value);
            raw.writeHead(status);
          },
          write: (chunk) => void raw.write(chunk),
        }),
      ),
    );
    raw.end();
  } catch (error) {
    if (!raw.headersSent) throw error;
    raw.destroy();
  }
}

export async function gatewayRoutes(app: FastifyInstance, node: GatewayNeeds): Promise<void> {
  await app.register(async (own) => {
    own.removeAllContentTypeParsers();
    own.addContentTypeParser("*", { parseAs: "string" }, (_request, body, done) => done(null, body));
    own.setErrorHandler(refuse);
    for (const [key, [protocol, summary]] of Object.entries(ROUTES)) {
      const [method = "", url = ""] = key.split(" ");
      const result = [
        "application/json",
        ...(/(completions|responses|messages)$/.test(url) ? ["text/event-stream"] : []),
      ];
      own.route({
        method,
        url,
        ...described({ summary, protocol, scope: "models", result, errors: ERRORS }),
        handler: (request, reply) => ask(node, request, reply),
      });
    }
  });
}
