import type { Readable, Writable } from "node:stream";
import type { JSONRPCMessage, Server, Transport } from "@modelcontextprotocol/server";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { readLines } from "./lines.ts";
import { type Message, readMessage, RPC } from "./message.ts";

/**
 * A client on standard streams, until its input has closed and every request has its answer. The SDK's own
 * transport would drop those answers, and ignores a malformed line where JSON-RPC wants an error.
 */
export class StdioClient {
  readonly finished: Promise<void>;
  readonly #unanswered = new Set<string>();
  #finish = (): void => undefined;

  constructor(
    private readonly input: Readable,
    private readonly output: Writable,
  ) {
    this.finished = new Promise<void>((resolve) => (this.#finish = resolve)).then(() => void input.destroy());
  }

  listen(receive: (message: Message) => void): void {
    readLines(this.input, PROTOCOL_LIMITS.maxMessageBytes, (line) => {
      const message = readMessage(line);
      if ("fault" in message) {
        const error = { code: message.code, message: message.fault };
        // The one who waits for a lost answer is the server.
        return message.answers && message.id !== null
          ? receive({ id: message.id, error })
          : this.send({ id: message.id, error });
      }
      if ("method" in message) {
        // A subscription is never answered, and nor is a request that its client has cancelled.
        if ("id" in message && message.method !== "subscriptions/listen")
          this.#unanswered.add(JSON.stringify(message.id));
        if (message.method === "notifications/cancelled")
          this.#unanswered.delete(JSON.stringify(message.params?.requestId));
      }
      receive(message);
    });
    this.input.on("end", () => this.#finishIfDone()).on("error", this.#finish);
  }

  send(message: Message): void {
    this.output.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
    if (!("method" in message)) this.#unanswered.delete(JSON.stringify(message.id));
    this.#finishIfDone();
  }

  /** Lets one of the SDK's servers answer. It gives the function that takes the client's messages. */
  async handTo(makeServer: () => Server): Promise<(message: Message) => void> {
    const [{ serveStdio }, { isJSONRPCRequest }] = await Promise.all([
      import("@modelcontextprotocol/server/stdio"),
      import("@modelcontextprotocol/server"),
    ]);
    const transport: Transport = {
      start: async () => undefined,
      send: async (message) => this.send(message as Message),
      close: async () => {
        this.#finish();
        transport.onclose?.();
      },
    };
    const handle = serveStdio(makeServer, { transport });
    void this.finished.then(() => handle.close());
    return (message) => {
      const id = "method" in message ? message.id : undefined;
      if (id === undefined || isJSONRPCRequest(message)) transport.onmessage?.(message as JSONRPCMessage);
      else this.send({ id, error: { code: RPC.invalidRequest, message: "not a JSON-RPC 2.0 message" } });
    };
  }

  #finishIfDone(): void {
    if (this.input.readableEnded && this.#unanswered.size === 0) this.#finish();
  }
}

export async function serveStreams(
  input: Readable,
  output: Writable,
  makeServer: () => Server,
): Promise<void> {
  const client = new StdioClient(input, output);
  client.listen(await client.handTo(makeServer));
  await client.finished;
}
