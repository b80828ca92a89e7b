import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";

/** What a stand-in does with one prompt. A plain string is `{ text }`. */
export interface Reply {
  /** An array gives the exact chunks. */
  text?: string | string[];
  /** Sent in the vendor's own field for reasoning. */
  thinking?: string;
  toolCalls?: { name: string; arguments: object }[];
  /** What the vendor bills. `input` is without the cached tokens, and `output` without the reasoning. */
  usage?: {
    input: number;
    output: number;
    reasoning?: number;
    cacheRead?: number;
    cacheWrite?: number;
    longCacheWrite?: number;
  };
  /** Stops at the output cap. */
  cut?: boolean;
  /** An error status in place of an answer. */
  status?: number;
  /** With `status`, its message. Alone, an error inside the 200, after the text. */
  error?: string;
  headers?: Record<string, string>;
  /** After the text: end the response early, break the connection, or say nothing more. */
  fault?: "end" | "reset" | "stall";
}

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  body: any;
  /** The body as it was written. */
  raw: string;
  /** The text of the last message. */
  prompt: string;
}

/** A function may wait, which holds the response back. */
export type Script = string | Reply | ((request: Received) => string | Reply | Promise<string | Reply>);

/** A reply with its defaults filled in. */
export interface Answer extends Reply {
  /** Counts the answers of this stand-in, so that no two calls have one id. */
  serial: number;
  chunks: string[];
  toolCalls: NonNullable<Reply["toolCalls"]>;
  usage: NonNullable<Reply["usage"]>;
}

/** One vendor's wire format. */
export interface Dialect {
  basePath: string;
  chatPath: string;
  contentType: string;
  /** The status and message with which the vendor would refuse this request. */
  refuse(request: Received): [number, string] | undefined;
  errorBody(status: number, message: string): object;
  /** The frames of a stream: those that carry the answer, those that end it, and an error inside it. */
  frames(answer: Answer, request: Received): { body: string[]; end: string[]; error: string };
  whole(answer: Answer, request: Received): object;
  streams(request: Received): boolean;
  /** Serves any other path. Returns false if there is no such path. */
  other?(request: Received, response: ServerResponse): boolean;
}

export interface StandIn {
  /** The route's `base_url`. */
  url: string;
  /** Every request, of any kind. */
  requests: Received[];
  /** The requests for an answer. */
  chats: Received[];
  /** Replaces the script: one entry for each prompt, and the last one from then on. */
  reply(...scripts: Script[]): void;
  /** Resolves once this many prompts have arrived in all. */
  received(count: number): Promise<void>;
  close(): Promise<void>;
}

export function sendJson(response: ServerResponse, status: number, body: object, headers = {}): true {
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
  return true;
}

/** A small vector that depends only on the text's letters, of length 1. */
export function embeddingOf(text: string): number[] {
  const vector = Array.from({ length: 8 }, () => 1);
  for (const byte of Buffer.from(text)) vector[byte % 8] += 1;
  return vector.map((value) => value / Math.hypot(...vector));
}

/** Stands for a vendor's signature of some reasoning, which fits no other text. */
export function signatureOf(text: string): string {
  return createHash("sha256").update(text).digest("base64");
}

export function tokensIn(value: unknown): number {
  return Math.ceil(JSON.stringify(value).length / 4);
}

/** `more` are further APIs of the same server. */
export async function startStandIn(main: Dialect, initial: Script[], ...more: Dialect[]): Promise<StandIn> {
  let serial = 0;
  let scripts = initial;
  const requests: Received[] = [];
  const chats: Received[] = [];

  async function chat(dialect: Dialect, request: Received, response: ServerResponse) {
    chats.push(request);
    server.emit("chat");
    const refusal = dialect.refuse(request);
    if (refusal) return sendJson(response, refusal[0], dialect.errorBody(...refusal));
    const script = (scripts.length > 1 ? scripts.shift() : scripts[0]) ?? "OK";
    const scripted = typeof script === "function" ? await script(request) : script;
    const reply = typeof scripted === "string" ? { text: scripted } : scripted;
    if (reply.status) {
      return sendJson(
        response,
        reply.status,
        dialect.errorBody(reply.status, reply.error ?? "failed"),
        reply.headers,
      );
    }
    const chunks = Array.isArray(reply.text) ? reply.text : (reply.text?.match(/.{1,12}/gsu) ?? []);
    const usage = { input: tokensIn(request.body.messages ?? request.body.input), output: chunks.length };
    const answer = { toolCalls: [], usage, ...reply, chunks, serial: serial++ };
    if (!dialect.streams(request)) return sendJson(response, 200, dialect.whole(answer, request));
    const frames = dialect.frames(answer, request);
    response.writeHead(200, { "content-type": dialect.contentType, ...reply.headers });
    for (const frame of frames.body) await new Promise((sent) => response.write(frame, sent));
    if (reply.fault === "stall") return response.flushHeaders();
    if (reply.fault === "reset") return response.destroy();
    return response.end(reply.fault ? "" : reply.error ? frames.error : frames.end.join(""));
  }

  const server = createServer(async (incoming, response) => {
    const parts = await incoming.toArray().catch(() => null);
    if (!parts) return;
    const raw = Buffer.concat(parts).toString();
    const body = JSON.parse(raw || "{}");
    const last = (body.messages ?? body.input)?.at?.(-1);
    const content = last?.content ?? last?.output ?? "";
    // Of several results in one turn, the last.
    const prompt =
      typeof content === "string"
        ? content
        : (content.at(-1)?.content ?? content.map((part) => part.text ?? "").join(""));
    const request = {
      method: incoming.method,
      path: incoming.url,
      headers: incoming.headers,
      body,
      raw,
      prompt,
    };
    requests.push(request);
    const dialect = [main, ...more].find(({ chatPath }) => request.path === chatPath);
    if (request.method === "POST" && dialect) await chat(dialect, request, response);
    else if (!main.other?.(request, response)) sendJson(response, 404, main.errorBody(404, "no such path"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${main.basePath}`,
    requests,
    chats,
    reply: (...next) => void (scripts = next),
    async received(count) {
      while (chats.length < count) await once(server, "chat");
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
