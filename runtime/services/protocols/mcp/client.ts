import { Client, ProtocolError, type Transport } from "@modelcontextprotocol/client";
import { isObject, type JsonObject, rounded } from "../../../base/common/json.ts";
import type { Asking, Exchange } from "./exchange.ts";
import type { Reply, Request, Success } from "./message.ts";

/** A server of the newer era may ask to be called again with a state of its own, as often as this. */
const MAX_ROUNDS = 10;

/** The SDK's client, for the handshake and for its helpers, with each later request sent through the exchange. */
export class ExactClient extends Client {
  constructor(
    private readonly exchange: Exchange,
    ...rest: ConstructorParameters<typeof Client>
  ) {
    super(...rest);
  }

  /** The server's whole answer, be it a result or an error. */
  ask(request: Request, asking: Asking): Promise<Reply> {
    return this.exchange.ask(
      this.#wire(),
      this.#enveloped(request),
      asking,
      this.getProtocolEra() === "modern",
    );
  }

  /** An agent's request, whose error is thrown. */
  async obtain(request: Request, asking: Asking): Promise<Success> {
    for (let round = 1, { params } = request; ; round++) {
      const { result, bulk, error } = await this.ask({ method: request.method, params }, asking);
      if (error) throw new ProtocolError(Number(error.code), error.message);
      if (result.resultType !== "input_required") return { result, bulk };
      if (round === MAX_ROUNDS || Object.keys(result.inputRequests ?? {}).length > 0)
        throw new ProtocolError(0, "it asks for input, which an agent cannot give");
      params = { ...params, requestState: result.requestState };
    }
  }

  /** In the newer era, the arguments that a tool's schema marks go in headers too. Only the SDK's `callTool` knows which. */
  async headersFor(tool: JsonObject | undefined, params: JsonObject): Promise<Asking["headers"]> {
    if (!tool || this.getProtocolEra() !== "modern") return undefined;
    let headers: Asking["headers"];
    const instead = (asking: Asking): JsonObject => ((headers = asking.headers), {});
    const toolDefinition = { name: tool.name, inputSchema: tool.inputSchema };
    await this.callTool(rounded(params) as never, { toolDefinition, instead } as never);
    return headers;
  }

  /** A notification, or the answer to a request of the server's. */
  tell(message: object): Promise<void> {
    return this.#wire().send({ jsonrpc: "2.0", ...message } as never);
  }

  override request = (async (
    request: Request,
    options: Asking & { instead?(asking: Asking): JsonObject } = {},
  ): Promise<JsonObject> => {
    if (options.instead) return options.instead(options);
    if (request.method === "initialize")
      return super.request(request as never, options) as Promise<JsonObject>;
    return (await this.obtain(request, options)).result;
  }) as unknown as Client["request"];

  #wire(): Transport {
    if (!this.transport) throw new Error("the connection closed");
    return this.transport;
  }

  /** In the newer era each request says who asks. A proxy's client has said so itself. */
  #enveloped({ method, params }: Request): Request {
    const envelope = this._outboundMetaEnvelope() as JsonObject | undefined;
    const own = isObject(params?._meta) ? (params._meta as JsonObject) : {};
    return { method, params: envelope ? { ...params, _meta: { ...envelope, ...own } } : params };
  }
}
