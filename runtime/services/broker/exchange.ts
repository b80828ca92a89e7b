/** One HTTP request and its response, whole or as it arrives. It follows no redirect. */
import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import iconv from "iconv-lite";
import type { Dispatcher } from "undici";
import { AkshiError, messageOf, systemCode } from "../../base/common/errors.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { removeAcross } from "../../base/common/split-secrets.ts";
import { decodeText } from "../../base/common/text.ts";
import { secretFilter, STREAM_OF_MESSAGES } from "./secret-filter.ts";
import { unpack } from "./unpack.ts";

export interface ResponseHead {
  status: number;
  headers: Record<string, string>;
  url: string;
}

/** Takes a response as it arrives, with no secret in it. */
export interface ResponseSink {
  head(head: ResponseHead): void;
  write(bytes: Uint8Array): void;
}

export interface HttpRequest {
  method: string;
  url: URL;
  /** With lower-case names. */
  headers: Record<string, string>;
  body: string | Uint8Array;
  /** With one, the response has no `body`: its bytes go here, or are held back in its `bytes`. */
  sink?: ResponseSink;
}

export type HttpResponse = {
  status: number;
  headers: Record<string, string>;
  body: string;
  /** Present when the body is not text. */
  body_encoding?: "base64";
  /** For a request with a sink: the body of a response that may lead to a further request, which the sink has not seen. */
  bytes?: Uint8Array;
  /** For a request with a sink: the hash of the body. */
  hash?: string;
  /** Where the response came from, after any redirects. */
  url: string;
  /** The request was sent and this is its answer, but the redirect in it was not followed to an end. */
  redirect_error?: { code: string; detail: string };
};

interface Bounds {
  signal: AbortSignal;
  timeoutMs: number;
  maxBytes: number;
}

/** A redirect, a renewed token or a payment may follow these. */
const MAY_LEAD_ON = new Set([301, 302, 303, 307, 308, 401, 402]);

export async function exchange(
  dispatcher: Dispatcher,
  request: HttpRequest,
  bounds: Bounds,
  redactor: Redactor,
): Promise<HttpResponse> {
  const { method, url, headers, body, sink } = request;
  const abort = new AbortController();
  const cancel = (): void => abort.abort(bounds.signal.reason);
  const late = new AkshiError(
    "deadline_exceeded",
    `${url.host} took more than ${bounds.timeoutMs / 1000} s. Raise the endpoint's timeout_secs.`,
  );
  const timer = setTimeout(() => abort.abort(late), bounds.timeoutMs);
  bounds.signal.addEventListener("abort", cancel);
  // undici does not heed the signal while it is still connecting.
  const aborted = new Promise<never>((_resolve, reject) =>
    abort.signal.addEventListener("abort", () => reject(abort.signal.reason)),
  );
  const receive = async (): Promise<HttpResponse> => {
    const response = await dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      body: body.length > 0 ? body : null,
      signal: abort.signal,
      headers: { "user-agent": "akshi", ...headers, "accept-encoding": "gzip, br" },
    });
    const fields = Object.fromEntries(
      Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]),
    );
    const { "content-encoding": encoding = "", ...others } = fields;
    if (encoding) delete others["content-length"];
    const head = { status: response.statusCode, headers: others, url: url.href };
    const chunks = unpack(response.body, encoding, bounds.maxBytes);
    if (sink) return relay(head, chunks, sink, redactor);
    const content = present(await buffer(chunks), others["content-type"] ?? "", redactor);
    return { status: head.status, headers: others, ...content, url: url.href };
  };
  try {
    return await Promise.race([receive(), aborted]);
  } catch (error) {
    if (error instanceof AkshiError) throw error;
    throw new AkshiError(
      "upstream_error",
      `${url.host} did not answer properly (${messageOf(error) || systemCode(error)})`,
    );
  } finally {
    clearTimeout(timer);
    bounds.signal.removeEventListener("abort", cancel);
  }
}

async function relay(
  head: ResponseHead,
  chunks: AsyncIterable<Buffer>,
  sink: ResponseSink,
  redactor: Redactor,
): Promise<HttpResponse> {
  const held: Buffer[] | undefined = MAY_LEAD_ON.has(head.status) ? [] : undefined;
  const filter = secretFilter(redactor, head.headers["content-type"] ?? "");
  const hash = createHash("sha256");
  const pass = (bytes: Buffer): void => {
    hash.update(bytes);
    if (held) held.push(bytes);
    else sink.write(bytes);
  };
  if (!held) sink.head(redactor.with().value(head));
  for await (const chunk of chunks) pass(filter.write(chunk));
  pass(filter.end());
  return { ...head, body: "", bytes: held && Buffer.concat(held), hash: `sha256:${hash.digest("hex")}` };
}

/** The gate removes secrets from text. In binary data they are removed here, before base64 hides them. */
function present(
  bytes: Buffer,
  type: string,
  redactor: Redactor,
): Pick<HttpResponse, "body" | "body_encoding"> {
  const charset = /charset="?([\w-]+)/i.exec(type)?.[1] ?? "utf-8";
  if (!/^utf-?8$/i.test(charset) && iconv.encodingExists(charset))
    return { body: iconv.decode(redactor.bytes(bytes), charset) };
  if (isUtf8(bytes)) {
    const streamed = redactor.knowsAny && STREAM_OF_MESSAGES.test(type);
    const body = bytes.toString();
    return { body: streamed ? removeAcross(redactor, body.split(/(?<=\n)/)).join("") : body };
  }
  const clean = redactor.bytes(bytes);
  return /^text\/|json|xml/i.test(type)
    ? { body: decodeText(clean) }
    : { body: clean.toString("base64"), body_encoding: "base64" };
}
