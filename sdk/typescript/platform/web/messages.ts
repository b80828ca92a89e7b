import { Body } from "./body.ts";
import { Headers, type HeadersInit } from "./headers.ts";

export interface RequestOptions {
  method?: string;
  headers?: HeadersInit;
  body?: unknown;
  redirect?: RequestRedirect;
  signal?: AbortSignal | null;
}

interface ResponseOptions {
  status?: number;
  statusText?: string;
  headers?: HeadersInit;
}

export const hasNoBody = (status: number): boolean => [204, 205, 304].includes(status);

export class Request extends Body {
  readonly url: string;
  readonly method: string;
  readonly redirect: RequestRedirect;
  readonly signal: AbortSignal;
  readonly duplex = "half";
  readonly credentials = "same-origin";

  constructor(input: Request | string | URL, given?: RequestOptions | null) {
    const from = input instanceof Request ? input : undefined;
    const options = given ?? {};
    const body = options.body ?? from?.copyOfContent() ?? null;
    super(body, new Headers(options.headers ?? from?.headers));
    const method = options.method ?? from?.method ?? "GET";
    this.method = /^(delete|get|head|options|post|put)$/i.test(method) ? method.toUpperCase() : method;
    if (body !== null && (this.method === "GET" || this.method === "HEAD"))
      throw new TypeError("Request with GET/HEAD method cannot have body.");
    try {
      this.url = from?.url ?? new URL(String(input)).href;
    } catch (cause) {
      throw new TypeError(`Failed to parse URL from ${String(input)}`, { cause });
    }
    this.redirect = options.redirect ?? from?.redirect ?? "follow";
    this.signal = options.signal ?? from?.signal ?? new AbortController().signal;
  }

  get [Symbol.toStringTag](): string {
    return "Request";
  }

  clone(): Request {
    return new Request(this);
  }
}

export class Response extends Body {
  readonly status: number;
  readonly statusText: string;
  readonly type: ResponseType = "default";
  readonly url: string = "";
  readonly redirected: boolean = false;

  constructor(body?: unknown, options?: ResponseOptions | null) {
    const { status = 200, statusText = "", headers } = options ?? {};
    if (!(status >= 200 && status <= 599))
      throw new RangeError('init["status"] must be in the range of 200 to 599, inclusive.');
    if (body !== undefined && body !== null && hasNoBody(status))
      throw new TypeError(`Response constructor: Invalid response status code ${status}`);
    super(body, new Headers(headers));
    this.status = status;
    this.statusText = statusText;
  }

  static json(value: unknown, options?: ResponseOptions): Response {
    const headers = new Headers(options?.headers);
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return new Response(JSON.stringify(value), { ...options, headers });
  }

  static redirect(url: string | URL, status = 302): Response {
    return new Response(null, { status, headers: { location: new URL(url).href } });
  }

  static error(): Response {
    return Object.assign(new Response(), { status: 0, type: "error" });
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get [Symbol.toStringTag](): string {
    return "Response";
  }

  clone(): Response {
    const { status, statusText, type, url, redirected, headers } = this;
    return Object.assign(new Response(this.copyOfContent(), { statusText, headers }), {
      status,
      type,
      url,
      redirected,
    });
  }
}
