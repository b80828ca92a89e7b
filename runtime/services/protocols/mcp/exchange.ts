/**
 * Requests and answers on a connection that the SDK has opened. Its client would check each against its own
 * schemas, on the node's thread, and so drop fields, change codes and round numbers.
 */
import { type JSONRPCMessage, SUBSCRIPTION_ID_META_KEY, type Transport } from "@modelcontextprotocol/client";
import { isObject, type JsonObject, rounded } from "../../../base/common/json.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { withoutBulk } from "./bulk.ts";
import type { Overlong } from "./lines.ts";
import { type Id, type Message, readMessage, type Reply, type Request } from "./message.ts";

export interface Asking {
  signal?: AbortSignal;
  /** Absent for a request that lasts as long as its client wants. */
  timeout?: number;
  headers?: Record<string, string>;
  /** The id by which a proxy's client knows the request. */
  alias?: Id;
}

/** The server answered, so it may well have acted, but its answer cannot be passed on. */
export class AnswerLost extends Error {}
export class TimedOut extends Error {}

/** Above those of the SDK's handshake. */
const FIRST_ID = 100;

export class Exchange {
  /** The server's answer to the handshake. */
  greeting: JsonObject = {};
  readonly #pending = new Map<unknown, { alias?: Id; settle(outcome: Reply | Error): void }>();
  #lastId = FIRST_ID;

  /** Without `hear`, the SDK answers the server's requests, as a client that offers nothing. */
  constructor(private readonly hear?: (request: Request) => void) {}

  /** `stateless` is for the era in which a request over HTTP is cancelled by ending its stream. */
  ask(transport: Transport, request: Request, asking: Asking, stateless: boolean): Promise<Reply> {
    const { signal, timeout, headers, alias } = asking;
    signal?.throwIfAborted();
    const id = ++this.#lastId;
    const stream = new AbortController();
    return new Promise((resolve, reject) => {
      const settle = (outcome: Reply | Error): void => {
        if (!this.#pending.delete(id)) return;
        clearTimeout(timer);
        signal?.removeEventListener("abort", onAbort);
        if (outcome instanceof AnswerLost) stream.abort();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const cancel = (reason: Error): void => {
        settle(reason);
        stream.abort();
        if (stateless && transport.hasPerRequestStream) return;
        const params = { requestId: id, reason: reason.message };
        transport.send({ jsonrpc: "2.0", method: "notifications/cancelled", params }).catch(() => undefined);
      };
      const onAbort = (): void => cancel(signal?.reason as Error);
      const timer =
        timeout === undefined ? undefined : setTimeout(cancel, timeout, new TimedOut("timed out"));
      signal?.addEventListener("abort", onAbort);
      this.#pending.set(id, { alias, settle });
      const onRequestStreamEnd = (): void =>
        settle(new Error("the connection ended before the answer was complete"));
      transport
        .send({ jsonrpc: "2.0", id, method: request.method, params: request.params } as JSONRPCMessage, {
          headers,
          requestSignal: stream.signal,
          onRequestStreamEnd,
        })
        .catch(settle);
    });
  }

  /** Takes a line from the server. It gives what the SDK should see of it: null for nothing, undefined if it is no message. */
  receive(line: string | Overlong, answering?: unknown): JSONRPCMessage | null | undefined {
    const [rest, bulk] = typeof line === "string" ? withoutBulk(line) : [line];
    const message = readMessage(rest, PROTOCOL_LIMITS.maxMessageValues);
    if ("fault" in message) {
      const id = answering ?? (message.answers ? message.id : null);
      const waiting = this.#pending.get(id);
      waiting?.settle(new AnswerLost(message.fault));
      return waiting ? standIn(id) : undefined;
    }
    if ("method" in message) {
      if (!this.hear || message.method === "ping") return forSdk(message);
      this.hear({
        method: message.method,
        id: message.id,
        params: message.params && this.#aliased(message.params),
      });
      return null;
    }
    const id = Number(message.id ?? answering);
    const waiting = this.#pending.get(id);
    waiting?.settle(
      message.error ? { error: message.error } : { result: this.#aliased(message.result), bulk },
    );
    if (id > FIRST_ID) return standIn(id);
    if (message.result?.capabilities) this.greeting = message.result;
    return forSdk(message);
  }

  failAll(error: Error): void {
    for (const { settle } of [...this.#pending.values()]) settle(error);
  }

  /** A subscription goes by the id of the request that opened it. */
  #aliased(part: JsonObject): JsonObject {
    const meta = part._meta;
    const alias = isObject(meta) ? this.#pending.get(meta[SUBSCRIPTION_ID_META_KEY])?.alias : undefined;
    return alias === undefined
      ? part
      : { ...part, _meta: { ...(meta as JsonObject), [SUBSCRIPTION_ID_META_KEY]: alias } };
  }
}

const forSdk = (message: Message): JSONRPCMessage => rounded(message) as JSONRPCMessage;

/** By this the SDK's transport knows that a stream need not be resumed. */
const standIn = (id: unknown): JSONRPCMessage => ({ jsonrpc: "2.0", id: id as Id, result: {} });
