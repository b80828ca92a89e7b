/** The client's side of `akshi proxy`. Where client and server are of one era, messages pass as they are. */
import { toAkshiError } from "../../../base/common/errors.ts";
import { isObject, type JsonObject } from "../../../base/common/json.ts";
import { type Message, type Reply, type Request, RPC } from "../../../services/protocols/mcp/message.ts";
import type { StdioClient } from "../../../services/protocols/mcp/serve-stdio.ts";
import type { Bridge } from "./bridge.ts";
import type { NodeLine } from "./line.ts";
import type { Greeting } from "./wire.ts";

const CAPABILITIES_KEY = "io.modelcontextprotocol/clientCapabilities";

type Receiver = (message: Message) => void;

export class Front {
  /** Rejects if the server cannot be started. */
  readonly failed: Promise<never>;
  /** Whether the client has said anything. */
  used = false;
  #fail: (error: unknown) => void = () => undefined;
  /** Undefined until the client has shown its era, and after a probe that it may not follow up. */
  #receiver: Receiver | undefined;
  /** What the client sent during the handshake. */
  #waiting: Message[] | undefined;
  /** What the server sent before the client was ready for it. */
  #early: Request[] | undefined = [];
  #bridge: Bridge | undefined;
  readonly #running = new Map<string, AbortController>();

  constructor(
    private readonly client: StdioClient,
    private readonly line: NodeLine,
  ) {
    this.failed = new Promise((_resolve, reject) => (this.#fail = reject));
  }

  fromClient(message: Message): void {
    this.used = true;
    if (this.#waiting) return void this.#waiting.push(message);
    const isHandshake = "method" in message && message.method === "initialize";
    if (this.#receiver && !isHandshake) return this.#receiver(message);
    if (!("method" in message) || message.id === undefined) return;
    const waiting: Message[] = (this.#waiting = []);
    this.#open(message).then(
      () => {
        this.#waiting = undefined;
        for (const next of waiting) this.fromClient(next);
      },
      (error: unknown) => {
        this.#fail(error);
        this.client.send({
          id: message.id ?? null,
          error: { code: RPC.internal, message: toAkshiError(error).message },
        });
      },
    );
  }

  fromServer(request: Request): void {
    if (this.#early) this.#early.push(request);
    else if (!this.#bridge) this.client.send(request);
    else if (request.id === undefined) this.#bridge.notify(request);
    else this.line.tell({ id: request.id, error: { code: RPC.noMethod, message: "Method not found" } });
  }

  async #open(first: Request): Promise<void> {
    const { method, params = {}, id = null } = first;
    const offers = isObject(params._meta) ? params._meta[CAPABILITIES_KEY] : undefined;
    const era = isObject(offers) && method !== "initialize" ? "modern" : "legacy";
    this.#early = [];
    this.#bridge = undefined;
    const server = await this.line.greet(
      era === "modern" ? undefined : method === "initialize" ? params : {},
    );
    const wantsRequests =
      isObject(offers) && ["sampling", "elicitation", "roots"].some((name) => name in offers);
    // Turned away as by the server itself, such a client falls back to the era in which the server can ask it things.
    if (server.era !== era && wantsRequests && method === "server/discover")
      return this.client.send({ id, error: { code: RPC.noMethod, message: "Method not found" } });
    const receiver = server.era === era ? this.#relay(server) : await this.#translate(server);
    this.#receiver = (message) => {
      receiver(message);
      for (const request of this.#release()) this.fromServer(request);
    };
    (method === "initialize" ? receiver : this.#receiver)(first);
  }

  #release(): Request[] {
    const early = this.#early ?? [];
    this.#early = undefined;
    return early;
  }

  async #translate({ name, greeting }: Greeting): Promise<Receiver> {
    const bridge = new (await import("./bridge.ts")).Bridge(name, greeting, (request, signal) =>
      this.line.ask(request, signal),
    );
    this.#bridge = bridge;
    return this.client.handTo(() => bridge.makeServer());
  }

  #relay({ era, greeting }: Greeting): Receiver {
    const handshake = era === "legacy" ? "initialize" : "server/discover";
    // The proxy's own refusals are results too, and in the newer era each says what kind it is.
    const stamped = (reply: Reply): Reply =>
      era === "modern" && reply.result
        ? { result: { resultType: "complete", ...reply.result } as JsonObject }
        : reply;
    return (message) => {
      if (!("method" in message)) return this.line.tell(message);
      const { id, method, params } = message;
      if (method === "notifications/cancelled")
        return this.#running.get(JSON.stringify(params?.requestId))?.abort();
      if (id === undefined)
        return method === "notifications/initialized" ? undefined : this.line.tell(message);
      if (method === handshake) return this.client.send({ id, result: greeting });
      const abort = new AbortController();
      this.#running.set(JSON.stringify(id), abort);
      void this.line.ask(message, abort.signal).then((reply) => {
        this.#running.delete(JSON.stringify(id));
        if (!abort.signal.aborted) this.client.send({ id, ...stamped(reply) });
      });
    };
  }
}
