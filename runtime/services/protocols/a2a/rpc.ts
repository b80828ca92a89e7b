import { LegacyJsonRpcTransportHandler } from "@a2a-js/sdk/compat/v0_3/server";
import { VersionNotSupportedError } from "@a2a-js/sdk/errors";
import { JsonRpcTransportHandler, ServerCallContext } from "@a2a-js/sdk/server";
import { isObject } from "../../../base/common/json.ts";
import { type A2aCall, A2aHandler } from "./handler.ts";

export type A2aAnswer = { reply: object } | { stream: AsyncIterable<object> };

/** Answers one JSON-RPC request. `version` is the `A2A-Version` header, whose absence means 0.3. */
export async function answerA2a(
  body: unknown,
  version: string | undefined,
  call: A2aCall,
): Promise<A2aAnswer> {
  const requestedVersion = /^\d+\.\d+/.exec(version || "0.3")?.[0];
  const legacy = requestedVersion === "0.3";
  const failure = (error: unknown): object => ({
    jsonrpc: "2.0",
    id: (isObject(body) && body.id) ?? null,
    error: legacy
      ? LegacyJsonRpcTransportHandler.mapToLegacyJSONRPCError(error)
      : JsonRpcTransportHandler.mapToJSONRPCError(error),
  });
  if (!isObject(body))
    return {
      reply: { jsonrpc: "2.0", id: null, error: { code: -32600, message: "send one JSON-RPC request" } },
    };
  try {
    if (!legacy && requestedVersion !== "1.0")
      throw new VersionNotSupportedError("this node speaks A2A 1.0 and 0.3");
    const transport = new (legacy ? LegacyJsonRpcTransportHandler : JsonRpcTransportHandler)(
      new A2aHandler(call),
    );
    const answer = await transport.handle(body, new ServerCallContext({ requestedVersion }));
    if (!(Symbol.asyncIterator in answer)) return { reply: answer };
    // A refusal comes with the first item, and is then a plain reply.
    const first = await answer.next();
    const stream = async function* (): AsyncGenerator<object> {
      try {
        if (!first.done) yield first.value;
        yield* answer;
      } catch (error) {
        yield failure(error);
      }
    };
    return { stream: stream() };
  } catch (error) {
    return { reply: failure(error) };
  }
}
