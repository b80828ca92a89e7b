import type { z } from "zod";
import { validate } from "../../base/common/validate.ts";
import type { Node } from "../node.ts";

/** The one who asked. */
export interface Client {
  /** Who, for receipts: `cli:USER` or `api:ADDRESS`. */
  operator: string;
  /** Aborts when the client has gone. */
  signal: AbortSignal;
  /** Sends an item ahead of the result. */
  send(item: unknown): void;
}

/** Something that a node does when asked. The control socket and the HTTP API share them. */
export interface Method<Params = never, Result = unknown> {
  params: z.ZodType<unknown, Params>;
  run(node: Node, params: Params, client: Client): Promise<Result>;
}

export function method<Params, Parsed, Result>(
  params: z.ZodType<Parsed, Params>,
  run: (node: Node, params: Parsed, client: Client) => Result | Promise<Result>,
): Method<Params, Result> {
  return {
    params,
    run: async (node, input, client) => run(node, validate(params, input ?? {}, "the request"), client),
  };
}
