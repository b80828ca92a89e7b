import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { AkshiError } from "../common/errors.ts";
import type { MethodName } from "../node/control/methods.ts";
import { runMethod } from "../node/control/server.ts";
import type { Node } from "../node/node.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    /** Served without a token. */
    public?: boolean;
  }
}

/** Adds one area's routes. */
export type Routes = (app: FastifyInstance, node: Node) => void;

/** A handler that runs one of the node's methods, with the query, the body and the path's parameters. */
export function handledBy(
  node: Node,
  name: MethodName,
): (request: FastifyRequest, reply: FastifyReply) => Promise<unknown> {
  return (request, reply) => {
    const gone = new AbortController();
    reply.raw.on("close", () => gone.abort(new AkshiError("cancelled", "the client has gone")));
    const params: unknown = Object.assign({}, request.query, request.body, request.params);
    return runMethod(node, name, params, {
      operator: `api:${request.ip}`,
      signal: gone.signal,
      send: () => undefined,
    });
  };
}
