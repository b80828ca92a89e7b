import { STATUS_CODES } from "unenv/node/internal/http/constants";
import { AkshiError } from "../../guest/errors.ts";
import type { Bytes } from "./bytes.ts";
import { Headers } from "./headers.ts";
import { hasNoBody, Request, type RequestOptions, Response } from "./messages.ts";
import { begin, cancel, type Exchange, type Head } from "./network.ts";

/** Libraries set these as they would on a socket of their own, but the connection is the host's. */
const OF_THE_CONNECTION = /^(host|connection|keep-alive|content-length|transfer-encoding|accept-encoding)$/;

/** Libraries retry on Node's own words, which a refusal must not invite. */
function failure(cause: unknown): TypeError {
  const refused = cause instanceof AkshiError && cause.code !== "upstream_error";
  return new TypeError(refused ? cause.message : "fetch failed", { cause });
}

function responseOf({ status, headers, url }: Head, request: Request, body: ReadableStream<Bytes>): Response {
  const statusText = (STATUS_CODES as Record<number, string>)[status];
  const response = new Response(request.method === "HEAD" || hasNoBody(status) ? null : body, {
    statusText,
    // A header that is not Latin-1 would be refused.
    headers: headers.map(([name, value]) => [name, value.replace(/[\u0100-\uffff]/g, "?")]),
  });
  return Object.assign(response, {
    status,
    url,
    type: "basic",
    redirected: url !== request.url.split("#")[0],
  });
}

async function fetch(input: Request | string | URL, options?: RequestOptions): Promise<Response> {
  const request = new Request(input, options);
  const { method, url, signal, redirect } = request;
  const body = await request.bytes();
  signal.throwIfAborted();
  if (!request.headers.has("accept")) request.headers.set("accept", "*/*");
  const headers = [...request.headers].filter(([name]) => !OF_THE_CONNECTION.test(name));

  return new Promise((resolve, reject) => {
    let awaited = true;
    let chunks: ReadableStreamDefaultController<Bytes> | undefined;
    const release = (): void => {
      signal.removeEventListener("abort", abort);
      cancel(exchange);
      chunks = undefined;
    };
    const stop = (error: unknown): void => {
      reject(error);
      chunks?.error(error);
      release();
    };
    const abort = (): void => stop(signal.reason);
    const stream = new ReadableStream<Bytes>(
      {
        start: (controller) => void (chunks = controller),
        pull: () => void (awaited = true),
        cancel: release,
      },
      { highWaterMark: 0 },
    );
    const exchange: Exchange = {
      request: { method, url, headers, body, followRedirects: redirect === "follow" },
      isAwaited: () => awaited,
      head(head) {
        if (redirect === "error" && [301, 302, 303, 307, 308].includes(head.status))
          return stop(failure(new Error("unexpected redirect")));
        awaited = false;
        resolve(responseOf(head, request, stream));
      },
      data(bytes) {
        awaited = false;
        chunks?.enqueue(bytes);
      },
      end: () => void (chunks?.close(), release()),
      fail: (error) => stop(failure(error)),
    };
    signal.addEventListener("abort", abort);
    begin(exchange);
  });
}

Object.assign(globalThis, { fetch, Headers, Request, Response });
