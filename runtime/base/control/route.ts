/**
 * How routes are declared. Most run one of the node's methods, and go in a `methodRoutes` table:
 * the method's parameters and result then describe them in the OpenAPI document. A route with a
 * handler of its own says what it takes and gives with `described`.
 */
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type * as z from "zod";
import { AkshiError } from "../common/errors.ts";
import type { MethodName, MethodTable } from "./method.ts";
import { covers, type Holder, type Scope } from "./scopes.ts";

export interface Description {
  summary: string;
  /** Served without a token. */
  public?: boolean;
  /** What a token needs to be let in. Default: `admin`. */
  scope?: Scope;
  /** The method whose parameters and result the route has, unless given below. */
  method?: MethodName;
  /** The path's parameters, with the query of a GET or the body of a POST. */
  params?: z.ZodType;
  /** The body's media type, if it is not JSON. */
  consumes?: string;
  /** The status of a success. Default: 200. */
  status?: number;
  /** The answer's schema, or its media types if it is not just JSON. */
  result?: z.ZodType | string[];
  /** The protocol whose own specification gives the route's messages and errors. */
  protocol?: string;
  /** The protocol's errors, if it is not JSON-RPC. */
  errors?: z.ZodType;
}

declare module "fastify" {
  interface FastifyInstance {
    methods: MethodTable;
  }
  interface FastifyRequest {
    /** Absent on a public route, and with `auth = false`. */
    holder?: Holder;
  }
  interface FastifyContextConfig {
    /** Served without a token. */
    public?: boolean;
    /** One of the dashboard's own files, which count against no rate. */
    asset?: boolean;
    description?: Description;
  }
}

/** Adds one area's routes. */
export type Routes<Needs = unknown> = (app: FastifyInstance, needs: Needs) => void;

export const API = "/api/v1";

/** The options of a route that has its own handler. */
export function described(description: Description): {
  config: { public?: boolean; description: Description };
} {
  return { config: { public: description.public, description } };
}

type Row = [method: MethodName, scope: Scope, summary: string, status?: number];

/** Routes under `/api/v1`, keyed as `GET /traces/:id`. */
export function methodRoutes(
  table: Record<`${"GET" | "POST"} /${string}`, Row>,
): (app: FastifyInstance) => void {
  return (app) => {
    for (const [key, [method, scope, summary, status = 200]] of Object.entries(table)) {
      const [verb = "", path = ""] = key.split(" ");
      const handle = handledBy(method);
      app.route({
        method: verb,
        url: API + path,
        ...described({ summary, scope, method, status }),
        handler: (request, reply) => handle(request, reply.code(status)),
      });
    }
  };
}

/** Who asks, for receipts and as a task's sender: `api:ADDRESS`, or `api:NAME@ADDRESS` for a named token. */
export function operatorOf({ holder, ip }: FastifyRequest, door = "api"): string {
  return holder?.name ? `${door}:${holder.name}@${ip}` : `${door}:${ip}`;
}

export function requireScope({ holder }: FastifyRequest, needed: Scope, what: string): void {
  if (!holder || covers(holder.scope, needed)) return;
  if (needed === "models")
    throw new AkshiError(
      "forbidden",
      `${what} needs an agent's own token. To get one: akshi token create NAME --agent AGENT`,
    );
  throw new AkshiError(
    "forbidden",
    `${what} needs the scope ${needed}, and the token "${holder.name}" has ${holder.scope}. To get one: akshi token create NAME --scope ${needed}`,
  );
}

/** A proxy that ends TLS says so in a header. */
export function isSecure({ headers, protocol }: FastifyRequest): boolean {
  return protocol === "https" || headers["x-forwarded-proto"] === "https";
}

export function whenGone(reply: FastifyReply): AbortSignal {
  const gone = new AbortController();
  reply.raw.on("close", () => gone.abort(new AkshiError("cancelled", "the client has gone")));
  return gone.signal;
}

/** A handler that runs one of the node's methods, with the query, the body and the path's parameters. */
export function handledBy(
  name: MethodName,
): (request: FastifyRequest, reply: FastifyReply) => Promise<unknown> {
  return (request, reply) => {
    const { body = {} } = request;
    if (typeof body !== "object" || body === null || Array.isArray(body))
      throw new AkshiError("invalid_argument", "the body must be a JSON object");
    return request.server.methods.run(name, Object.assign({}, request.query, body, request.params), {
      operator: operatorOf(request),
      signal: whenGone(reply),
      send: () => undefined,
    });
  };
}
