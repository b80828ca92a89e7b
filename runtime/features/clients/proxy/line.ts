import type { SharedNode } from "../../../base/command/shared-node.ts";
import { toAkshiError } from "../../../base/common/errors.ts";
import { parseVerbatimJson } from "../../../base/common/json.ts";
import { type Message, type Reply, type Request, RPC } from "../../../services/protocols/mcp/message.ts";
import type { Greeting, ProxyOptions } from "./wire.ts";

/** The way from `akshi proxy` to its half in the node. It keeps what the next node would need to take over. */
export class NodeLine {
  #lastId = 0;
  #calls = 0;
  #listening = false;

  constructor(
    private readonly node: Pick<SharedNode, "call" | "insist">,
    private options: ProxyOptions,
    private readonly hear: (request: Request) => void,
  ) {}

  /** Starts the server. `initialize` is from a client of the older era. */
  greet(initialize: ProxyOptions["initialize"]): Promise<Greeting> {
    this.options = { ...this.options, initialize };
    return this.node.insist(() => {
      this.#listen();
      return this.node.call("proxy.greet", this.options);
    });
  }

  /** A refusal of a tool call is a result, for a model to read. */
  async ask({ method, params, id: alias }: Request, signal: AbortSignal): Promise<Reply> {
    const id = ++this.#lastId;
    const isCall = method === "tools/call";
    const request = { id, alias, method, params, earlier_calls: isCall ? this.#calls++ : 0 };
    // An approval that its client no longer waits for must not run.
    signal.addEventListener(
      "abort",
      () => void this.node.call("proxy.cancel", { id }).catch(() => undefined),
    );
    try {
      signal.throwIfAborted();
      this.#listen();
      const {
        result,
        bulk = {},
        error,
      } = await this.node.call("proxy.request", { options: this.options, request });
      if (error) return { error };
      const what = "the server performed the request, but its answer";
      for (const [name, text] of Object.entries(bulk)) result[name] = parseVerbatimJson(text, what);
      return { result };
    } catch (thrown) {
      const { code, message } = toAkshiError(thrown);
      if (isCall && !params?.task)
        return { result: { content: [{ type: "text", text: message }], isError: true } };
      return { error: { code: code === "invalid_argument" ? RPC.invalidParams : RPC.internal, message } };
    }
  }

  /** A notification, or an answer to the server. */
  tell(message: Message): void {
    this.node.call("proxy.tell", { message }).catch(() => undefined);
  }

  /** Only along with a request, so that an idle proxy starts no node after one has been stopped. */
  #listen(): void {
    if (this.#listening) return;
    this.#listening = true;
    const ended = (): void => void (this.#listening = false);
    this.node.call("proxy.listen", this.options, this.hear).then(ended, ended);
  }
}
