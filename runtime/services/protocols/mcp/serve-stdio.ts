import type { Readable, Writable } from "node:stream";
import {
  type JSONRPCMessage,
  ProtocolErrorCode,
  type Server,
  type Transport,
} from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { messageIn, readLines } from "./lines.ts";

/**
 * Serves until the input has closed and every request has its answer. The SDK's own transport would
 * drop those answers, and ignores a malformed line where JSON-RPC wants an error.
 */
export async function serveStreams(
  input: Readable,
  output: Writable,
  makeServer: () => Server,
): Promise<void> {
  const unanswered = new Set<unknown>();
  let finish = (): void => undefined;
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const finishIfDone = (): void => void (input.readableEnded && unanswered.size === 0 && finish());
  const write = (message: object): void => void output.write(`${JSON.stringify(message)}\n`);

  const receive = (line: string | null): void => {
    const message = line === null ? undefined : messageIn(line);
    if (!message) return write({ jsonrpc: "2.0", ...faultIn(line) });
    if ("method" in message) {
      // A subscription is never answered, and nor is a request that its client has cancelled.
      if ("id" in message && message.method !== "subscriptions/listen") unanswered.add(message.id);
      if (message.method === "notifications/cancelled") unanswered.delete(message.params?.requestId);
    }
    transport.onmessage?.(message);
  };
  const transport: Transport = {
    async start() {
      readLines(input, PROTOCOL_LIMITS.maxMessageBytes, receive);
      input.on("end", finishIfDone).on("error", finish);
    },
    async send(message: JSONRPCMessage) {
      write(message);
      if (!("method" in message)) unanswered.delete(message.id);
      finishIfDone();
    },
    async close() {
      finish();
      transport.onclose?.();
    },
  };
  const handle = serveStdio(makeServer, { transport });
  await finished;
  await handle.close();
  input.destroy();
}

function faultIn(line: string | null): { id: unknown; error: { code: number; message: string } } {
  const invalid = (message: string) => ({ code: ProtocolErrorCode.InvalidRequest, message });
  if (line === null)
    return { id: null, error: invalid(`a message may take ${PROTOCOL_LIMITS.maxMessageBytes} bytes`) };
  try {
    const { id } = (JSON.parse(line) ?? {}) as { id?: unknown };
    return {
      id: typeof id === "string" || typeof id === "number" ? id : null,
      error: invalid("not a JSON-RPC 2.0 message"),
    };
  } catch {
    return { id: null, error: { code: ProtocolErrorCode.ParseError, message: "the line is not JSON" } };
  }
}
