import { createParser } from "eventsource-parser";
import type { Dispatcher } from "undici";
import type * as z from "zod";
import { messageOf, systemCode } from "../../../base/common/errors.ts";
import { isObject, parseJson, withDigits } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";
import { ModelFailure } from "../failure.ts";
import { type Bill, NOTHING_BILLED } from "../usage.ts";

export interface Call {
  route: Route;
  method?: "GET" | "POST" | "DELETE";
  path: string;
  headers: Record<string, string>;
  body?: object;
  signal: AbortSignal;
}

const NEVER_CONNECTED =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|UND_ERR_CONNECT_TIMEOUT)$|CERT|^ERR_SSL/;
const UNTRUSTED = /SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)/;
const TOO_LONG =
  /context[ _](length|window|size)|prompt is too long|input (length|is too long)|too many (input )?tokens/i;
const ADVICE: Record<number, string> = {
  401: "Check the route's api_key",
  402: "Check the account's credit",
  403: "Check what the route's api_key may do",
  404: "Check the route's model and base_url",
  407: "Give the proxy's address a valid user:password@",
};

/** The text of a 2xx response, as it arrives. Redirects are not followed: they would move the prompt and key. */
async function* receive(call: Call): AsyncGenerator<string> {
  const { route, method = "POST", signal } = call;
  const url = new URL(route.baseUrl + call.path);
  try {
    const pending = (await route.network.dispatcher()).request({
      origin: url.origin,
      path: url.pathname,
      method,
      headers: {
        "content-type": "application/json",
        "user-agent": "akshi",
        ...call.headers,
        ...route.headers,
      },
      body: call.body && JSON.stringify(call.body),
      signal,
    });
    const response = await unlessAborted(pending, signal);
    if (response.statusCode >= 300) throw refusal(call, response, await joined(decoded(response)));
    yield* decoded(response);
  } catch (error) {
    if (signal.aborted) throw signal.reason;
    if (error instanceof ModelFailure) throw error;
    const code = systemCode(error) ?? "";
    if (code === "ERR_PROXY") throw new ModelFailure("down", messageOf(error), NOTHING_BILLED);
    if (UNTRUSTED.test(code))
      throw new ModelFailure(
        "down",
        `the certificate of ${url.host} is not trusted (${code}). For a private authority, set [network] ca_file`,
        NOTHING_BILLED,
      );
    if (!NEVER_CONNECTED.test(code)) {
      throw new ModelFailure("passing", `the connection broke (${quote(route, messageOf(error))})`);
    }
    const advice = route.provider === "ollama" ? "Start it with `ollama serve`, or check" : "Check";
    throw new ModelFailure(
      "down",
      `cannot reach ${route.baseUrl} (${code}). ${advice} base_url`,
      NOTHING_BILLED,
    );
  }
}

/** Undici does not heed the signal while it is still connecting. */
function unlessAborted<T>(pending: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort);
    pending.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

async function* decoded({ body }: Dispatcher.ResponseData): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let bytes = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > INFERENCE_LIMITS.maxResponseBytes) {
      throw new ModelFailure("down", `the server sent more than ${INFERENCE_LIMITS.maxResponseBytes} bytes`);
    }
    yield decoder.decode(chunk, { stream: true });
  }
}

async function joined(pieces: AsyncIterable<string>): Promise<string> {
  let text = "";
  for await (const piece of pieces) text += piece;
  return text;
}

/** A server's words, fit for an error. Some repeat the key that they were sent. */
function quote({ secrets }: Route, text: string): string {
  const safe = secrets.reduce((rest, secret) => rest.replaceAll(secret, "[redacted]"), text);
  return clip(safe.slice(0, 4000).replace(/\s+/g, " ").trim(), 300);
}

function errorText(error: unknown): string {
  if (!isObject(error)) return String(error);
  const raw = isObject(error.metadata) ? error.metadata.raw : undefined;
  return [error.message, raw].filter((part) => typeof part === "string").join(": ") || JSON.stringify(error);
}

/** What to do about a refusal. */
function adviceOn({ route, body }: Call, status: number, said: string): string | undefined {
  if (status === 404 && route.provider === "ollama" && /model/.test(said) && isObject(body))
    return `Install it with \`akshi model install ${String(body.model)} --route ${route.name}\``;
  if (/does not support tools/.test(said))
    return "Give the route a model that can call tools, or send the prompt without them";
  if (/does not support chat/.test(said))
    return "Give the route a chat model. One for embeddings goes in embedding_model";
  if (status === 404 && route.api === "responses")
    return `${ADVICE[404]}. For a server with no Responses API, set api = "chat" and reasoning = "off"`;
  if (status === 400 && /reasoning|thinking/i.test(said))
    return `Check the route's ${route.provider === "openai" ? "api and " : ""}reasoning`;
  return ADVICE[status];
}

function refusal(
  call: Call,
  { statusCode: status, headers }: Dispatcher.ResponseData,
  body: string,
): ModelFailure {
  let said = body;
  try {
    const parsed = parseJson(body, "the error");
    // Google puts its error in a list.
    const [first] = [parsed].flat();
    if (isObject(first)) said = errorText(first.error ?? first);
  } catch {
    // Proxies answer in HTML or plain text, which is quoted as it is.
  }
  const advice = adviceOn(call, status, said);
  const detail = `HTTP ${status}: ${quote(call.route, advice ? said.replace(/\.$/, "") : said)}${advice ? `. ${advice}` : ""}`;
  const wait = retryAfterMs(headers);
  // A gateway that gave up waiting cannot know whether the model went on.
  const bill = [408, 504, 524].includes(status) ? null : NOTHING_BILLED;
  if (status === 413 || (status !== 429 && TOO_LONG.test(said)))
    return new ModelFailure("context", detail, bill);
  // Ollama answers 500 to a schema that it cannot read, and another try would fare no better.
  if (/invalid JSON schema in format/.test(said)) return new ModelFailure("rejected", detail, bill);
  const passing = status >= 500 || [408, 409, 429].includes(status) || (status === 402 && wait !== undefined);
  if (passing && headers["x-should-retry"] !== "false")
    return new ModelFailure("passing", detail, bill, wait);
  return new ModelFailure(status === 400 || status === 422 ? "rejected" : "down", detail, bill);
}

function retryAfterMs(headers: Dispatcher.ResponseData["headers"]): number | undefined {
  const after = String(headers["retry-after"]);
  const readings = [Number(headers["retry-after-ms"]), Number(after) * 1000, Date.parse(after) - Date.now()];
  const wait = readings.find((ms) => !Number.isNaN(ms));
  return wait === undefined ? undefined : Math.max(0, wait);
}

/** An error that a server sent after its 200. */
export function failureInStream(route: Route, error: unknown, bill: Bill | null = null): ModelFailure {
  const said = errorText(error);
  return new ModelFailure(
    TOO_LONG.test(said) ? "context" : "passing",
    `the server failed: ${quote(route, said)}`,
    bill,
  );
}

/** One JSON message from the server. Every vendor can put an `error` in place of it, even in a 200. */
function messageFrom<Shape>(route: Route, text: string, shape: z.ZodType<Shape>): Shape {
  const unreadable = (): ModelFailure =>
    new ModelFailure("passing", `the reply is not ${route.provider}'s format: ${quote(route, text)}`);
  let value: unknown;
  try {
    value = parseJson(text, "the reply");
    // Most servers send a call's arguments as text, which is parsed later.
    if (/"arguments"\s*:\s*\{/.test(text)) value = withDigits(text, value);
  } catch {
    throw unreadable();
  }
  if (isObject(value) && value.error) throw failureInStream(route, value.error);
  const parsed = shape.safeParse(value);
  if (!parsed.success) throw unreadable();
  return parsed.data;
}

/** The first piece of a body. The rest is not read. */
export async function fetchStart(call: Call): Promise<string> {
  for await (const piece of receive(call)) return piece;
  return "";
}

export async function fetchJson<Shape>(call: Call, shape: z.ZodType<Shape>): Promise<Shape> {
  return messageFrom(call.route, (await joined(receive(call))) || "{}", shape);
}

export async function* fetchLines<Shape>(call: Call, shape: z.ZodType<Shape>): AsyncGenerator<Shape> {
  let rest = "";
  for await (const piece of receive(call)) {
    const lines = piece.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.trim()) yield messageFrom(call.route, line, shape);
  }
  if (rest.trim()) yield messageFrom(call.route, rest, shape);
}

/** Server-sent events. OpenAI's `[DONE]` comes through as null. */
export async function* fetchEvents<Shape>(call: Call, shape: z.ZodType<Shape>): AsyncGenerator<Shape | null> {
  const waiting: string[] = [];
  const parser = createParser({ onEvent: ({ data }) => data.trim() && waiting.push(data) });
  function* drain(): Generator<Shape | null> {
    for (const data of waiting.splice(0))
      yield data.trim() === "[DONE]" ? null : messageFrom(call.route, data, shape);
  }
  /** The body, for as long as it has held no event. */
  let plain: string | null = "";
  for await (const piece of receive(call)) {
    parser.feed(piece);
    plain = plain === null || waiting.length > 0 ? null : plain + piece;
    yield* drain();
  }
  parser.feed("\n\n");
  yield* drain();
  if (plain?.trimStart().startsWith("{")) yield messageFrom(call.route, plain, shape);
}
