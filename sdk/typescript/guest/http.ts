import * as host from "akshi:runtime/host@0.1.0";
import { hostCall } from "./errors.ts";

export interface HttpResponse {
  status: number;
  /** Whether the status is 200 to 299. */
  ok: boolean;
  /** With lower-case names. */
  headers: Record<string, string>;
  body: string;
  /** Present when the body is not text. */
  body_encoding?: "base64";
  /** Where the response came from, after any redirects. */
  url: string;
  /** The request was sent and this is its answer, but its redirect was refused or failed. */
  redirect_error?: { code: string; detail: string };
  text(): string;
  json<Value = unknown>(): Value;
}

export interface HttpOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
}

function httpRequest(
  method: string,
  url: string,
  headers: Record<string, string> = {},
  body = "",
): HttpResponse {
  const reply = JSON.parse(
    hostCall(() => host.httpRequest(method, url, JSON.stringify(headers), body)),
  ) as HttpResponse;
  return {
    ...reply,
    ok: reply.status >= 200 && reply.status < 300,
    text: () => reply.body,
    json: <Value>() => JSON.parse(reply.body) as Value,
  };
}

/** The agent's endpoints. The host adds their credentials, which the agent never sees. */
export const http = {
  /** Needs `http.request`. A status such as 404 is a response, not an error. */
  httpRequest,
  httpFetch: (url: string, { method = "GET", headers, body }: HttpOptions = {}): HttpResponse =>
    httpRequest(method, url, headers, body),
  /** Needs `websocket.send`. */
  wsSend: (channel: string, message: string): void => hostCall(() => host.wsSend(channel, message)),
  /** Waits for the next message, and throws `deadline_exceeded` if none comes in time. Needs `websocket.receive`. */
  wsReceive: (channel: string): string => hostCall(() => host.wsReceive(channel)),
};
