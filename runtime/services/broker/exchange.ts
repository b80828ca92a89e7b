/** One HTTP request and its whole response. It follows no redirect. */
import { isUtf8 } from "node:buffer";
import { promisify } from "node:util";
import * as zlib from "node:zlib";
import iconv from "iconv-lite";
import type { Dispatcher } from "undici";
import { AkshiError, messageOf, systemCode } from "../../base/common/errors.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { removeAcross } from "../../base/common/split-secrets.ts";
import { decodeText } from "../../base/common/text.ts";

export interface HttpRequest {
  method: string;
  url: URL;
  /** With lower-case names. */
  headers: Record<string, string>;
  body: string;
}

export type HttpResponse = {
  status: number;
  headers: Record<string, string>;
  body: string;
  /** Present when the body is not text. */
  body_encoding?: "base64";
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

const DECODERS = new Map<string, (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>>([
  ["gzip", promisify(zlib.gunzip)],
  ["x-gzip", promisify(zlib.gunzip)],
  ["deflate", promisify(zlib.inflate)],
  ["br", promisify(zlib.brotliDecompress)],
]);
const MAX_ENCODINGS = 2;

export async function exchange(
  dispatcher: Dispatcher,
  request: HttpRequest,
  bounds: Bounds,
  redactor: Redactor,
): Promise<HttpResponse> {
  const { method, url, headers, body } = request;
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
      body: body || null,
      signal: abort.signal,
      headers: { "user-agent": "akshi", ...headers, "accept-encoding": "gzip, br" },
    });
    const fields = Object.fromEntries(
      Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]),
    );
    const { "content-encoding": encoding = "", ...others } = fields;
    const bytes = await decompress(await readAll(response.body, bounds.maxBytes), encoding, bounds.maxBytes);
    if (encoding) delete others["content-length"];
    return {
      status: response.statusCode,
      headers: others,
      ...present(bytes, others["content-type"] ?? "", redactor),
      url: url.href,
    };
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

function tooLarge(maxBytes: number): AkshiError {
  return new AkshiError(
    "limit_exceeded",
    `the response is over ${maxBytes / 2 ** 20} MB. Raise [broker] max_response_mb.`,
  );
}

async function readAll(stream: AsyncIterable<Buffer>, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    if ((length += chunk.length) > maxBytes) throw tooLarge(maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A body that cannot be unpacked is refused, since a secret could not be found in it. */
async function decompress(packed: Buffer, header: string, maxBytes: number): Promise<Buffer> {
  const encodings = header
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((name) => name !== "" && name !== "identity");
  let bytes = packed;
  for (const name of packed.length > 0 ? encodings.reverse() : []) {
    const decode = encodings.length <= MAX_ENCODINGS ? DECODERS.get(name) : undefined;
    if (!decode)
      throw new AkshiError("upstream_error", "the response has a content encoding that was not asked for");
    bytes = await decode(bytes, { maxOutputLength: maxBytes }).catch((error: unknown) => {
      throw systemCode(error) === "ERR_BUFFER_TOO_LARGE" ? tooLarge(maxBytes) : error;
    });
  }
  return bytes;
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
    const streamed = redactor.knowsAny && /event-stream|ndjson|jsonl|json-seq/i.test(type);
    const body = bytes.toString();
    return { body: streamed ? removeAcross(redactor, body.split(/(?<=\n)/)).join("") : body };
  }
  const clean = redactor.bytes(bytes);
  return /^text\/|json|xml/i.test(type)
    ? { body: decodeText(clean) }
    : { body: clean.toString("base64"), body_encoding: "base64" };
}
