/** All of MCP's HTTP: messages of both transports, and OAuth. */
import { createParser } from "eventsource-parser";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import type { Exchange } from "./exchange.ts";
import { LineSplitter, type Overlong } from "./lines.ts";

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>;

const { maxMessageBytes } = PROTOCOL_LIMITS;
const FIELD = "data: ";

/** Null if it is longer than `maxBytes`, and then the rest is not fetched. */
export async function readBody({ body }: Response, maxBytes: number): Promise<string | null> {
  const parts: Uint8Array[] = [];
  let bytes = 0;
  for await (const part of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((bytes += part.length) > maxBytes) return null;
    parts.push(part);
  }
  return Buffer.concat(parts).toString().trim();
}

/** A `fetch` for the SDK's transports, in which the exchange reads each message first. */
export function fetchThrough(exchange: Exchange, reach: Fetch): Fetch {
  return async (url, init) => {
    const response = await reach(url, init);
    if (!response.body) return response;
    const type = response.headers.get("content-type") ?? "";
    if (response.ok && /^text\/event-stream/i.test(type))
      return new Response(response.body.pipeThrough(eventsThrough(exchange)), response);
    const text = await readBody(response, maxMessageBytes);
    // Servers of the newer era give a JSON-RPC error the status 400.
    const stateless = new Headers(init?.headers).has("mcp-method");
    const holdsMessage = response.ok ? response.status !== 202 : stateless && response.status === 400;
    if (!holdsMessage || !/json/i.test(type)) return new Response(text?.slice(0, 65_536), response);
    const [, id] = /^\{"jsonrpc":"2\.0","id":(\d+),"method"/.exec(String(init?.body)) ?? [];
    const lone = text?.startsWith("[") ? text.slice(1, -1) : text;
    const message = exchange.receive(
      lone ?? { start: "", end: "" },
      response.ok && id ? Number(id) : undefined,
    );
    return new Response(message ? JSON.stringify(message) : text, response);
  };
}

function eventsThrough(exchange: Exchange): TransformStream<Uint8Array, Uint8Array> {
  let lines: LineSplitter;
  return new TransformStream({
    start(controller) {
      const emit = (text: string): void => controller.enqueue(Buffer.from(text));
      let overlong: Overlong | undefined;
      let held = { start: "", chars: 0 };
      const parser = createParser({
        onRetry: (ms) => emit(`retry: ${ms}\n`),
        onEvent({ id, event = "message", data }) {
          const message =
            event === "message" && (overlong ?? data) ? exchange.receive(overlong ?? data) : null;
          const shown = message ? JSON.stringify(message) : event === "message" ? "" : data.split("\n")[0];
          emit(`${id === undefined ? "" : `id: ${id}\n`}event: ${event}\n${FIELD}${shown}\n\n`);
        },
      });
      const bare = (text: string): string => text.replace(/^data: ?/, "");
      lines = new LineSplitter(maxMessageBytes + FIELD.length + 1, (line) => {
        if (typeof line !== "string") overlong = { start: held.start + bare(line.start), end: line.end };
        else if (line.startsWith("data:")) {
          // One message may come as many lines.
          held = {
            start: (held.start + bare(line.slice(0, 512))).slice(0, 512),
            chars: held.chars + bare(line).length,
          };
          if (held.chars > maxMessageBytes)
            overlong = { start: held.start, end: ((overlong?.end ?? "") + bare(line)).slice(-512) };
        }
        if (overlong && line === "") parser.feed("data:\n");
        if (typeof line === "string" && (!overlong || !line.startsWith("data:"))) parser.feed(`${line}\n`);
        if (line === "") [overlong, held] = [undefined, { start: "", chars: 0 }];
      });
    },
    transform: (chunk) => lines.write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)),
  });
}
