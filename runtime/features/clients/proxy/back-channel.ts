/** What a proxied server says unasked: notifications, and requests to the client. */
import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";
import { type Message, type Reply, type Request, RPC } from "../../../services/protocols/mcp/message.ts";

interface Parts {
  /** Takes the server's request through the gate, which calls `ask` if it may go on. */
  judge(request: Request, signal: AbortSignal, ask: () => Promise<Reply>): Promise<Reply>;
  toClient(request: Request): void;
  toServer(message: Message): void;
}

export class BackChannel {
  readonly #open = new Map<string, { abort: AbortController; answer?: (reply: Reply) => void }>();

  constructor(private readonly parts: Parts) {}

  fromServer(request: Request): void {
    const { id, method, params } = request;
    if (id !== undefined)
      return void this.#ask(request).then((reply) => reply && this.parts.toServer({ id, ...reply }));
    if (method === "notifications/cancelled") this.#cancel(JSON.stringify(params?.requestId));
    // With no id, a request would get past the gate.
    if (method.startsWith("notifications/")) this.parts.toClient(request);
  }

  fromClient(message: Message): void {
    if (!("method" in message))
      this.#open
        .get(JSON.stringify(message.id))
        ?.answer?.(message.error ? { error: message.error } : { result: message.result });
    else if (message.id === undefined && message.method.startsWith("notifications/"))
      this.parts.toServer(message);
  }

  close(): void {
    for (const key of this.#open.keys()) this.#cancel(key);
  }

  #cancel(key: string): void {
    this.#open.get(key)?.abort.abort(new AkshiError("cancelled", "the server has withdrawn its request"));
  }

  /** Undefined if the server no longer waits. */
  async #ask(request: Request): Promise<Reply | undefined> {
    const key = JSON.stringify(request.id);
    if (this.#open.size >= DOOR_LIMITS.maxServerRequests || this.#open.has(key))
      return {
        error: {
          code: RPC.internal,
          message: `limit_exceeded: ${this.#open.size} requests already wait for the client`,
        },
      };
    const abort = new AbortController();
    this.#open.set(key, { abort });
    const ask = (): Promise<Reply> =>
      new Promise((answer, reject) => {
        this.#open.set(key, { abort, answer });
        abort.signal.addEventListener("abort", () => reject(abort.signal.reason));
        this.parts.toClient(request);
      });
    try {
      return await this.parts.judge(request, abort.signal, ask);
    } catch (error) {
      return abort.signal.aborted
        ? undefined
        : { error: { code: RPC.internal, message: toAkshiError(error).message } };
    } finally {
      this.#open.delete(key);
    }
  }
}
