/** The client of `http` and `https`, on `fetch`. */
import { EventEmitter } from "node:events";
import { METHODS, STATUS_CODES } from "unenv/node/internal/http/constants";
import { concat } from "../web/bytes.ts";
import { Headers } from "../web/headers.ts";
import stream from "./stream.ts";

interface Options {
  protocol?: string;
  host?: string;
  hostname?: string;
  port?: number | string;
  path?: string;
  method?: string;
  auth?: string;
  headers?: Record<string, unknown>;
  timeout?: number;
  signal?: AbortSignal;
}

class ClientRequest extends stream.Writable {
  readonly #headers = new Headers();
  readonly #body: Uint8Array[] = [];
  readonly #abort = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  readonly method: string;

  constructor(
    private readonly url: string,
    { method = "GET", headers = {}, auth, timeout, signal }: Options,
  ) {
    super({ autoDestroy: false, signal });
    this.method = method.toUpperCase();
    for (const [name, value] of Object.entries(headers)) this.setHeader(name, value);
    if (auth) this.setHeader("authorization", `Basic ${btoa(auth)}`);
    if (timeout) this.setTimeout(timeout);
  }

  setHeader(name: string, value: unknown): this {
    return (this.#headers.set(name, [value].flat().join(", ")), this);
  }

  getHeader = (name: string): string | undefined => this.#headers.get(name) ?? undefined;
  removeHeader = (name: string): void => this.#headers.delete(name);
  abort = (): void => void this.destroy();

  setTimeout(delayMs: number, listener?: () => void): this {
    clearTimeout(this.#timer);
    if (listener) this.once("timeout", listener);
    if (delayMs > 0) this.#timer = setTimeout(() => this.emit("timeout"), delayMs).unref();
    return this;
  }

  override _write(chunk: Uint8Array, _encoding: string, done: () => void): void {
    this.#body.push(chunk);
    done();
  }

  override _final(done: () => void): void {
    const body = this.#body.length > 0 ? concat(this.#body) : undefined;
    const { method, url } = this;
    fetch(url, {
      method,
      headers: [...this.#headers],
      body,
      redirect: "manual",
      signal: this.#abort.signal,
    }).then(
      (response) => this.#answer(response),
      (error: Error) => this.destroy(error),
    );
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#timer);
    this.#abort.abort();
    done(error);
  }

  #answer({ status, statusText, headers, body }: Response): void {
    clearTimeout(this.#timer);
    const message = Object.assign(stream.Readable.from(body ?? [], { objectMode: false }), {
      statusCode: status,
      statusMessage: statusText,
      httpVersion: "1.1",
      headers: {
        ...Object.fromEntries(headers),
        ...(headers.has("set-cookie") && { "set-cookie": headers.getSetCookie() }),
      },
      rawHeaders: [...headers].flat(),
      complete: false,
      req: this,
    });
    message.once("end", () => (message.complete = true)).once("close", () => this.destroy());
    this.emit("response", message);
  }
}

/** Connections are the host's, so this only lets libraries make the one that they expect. */
class Agent extends EventEmitter {
  destroy = (): void => undefined;
}

export function clientFor(defaultProtocol: string): object {
  function request(...args: unknown[]): ClientRequest {
    const listener = typeof args.at(-1) === "function" ? (args.pop() as () => void) : undefined;
    const given =
      typeof args[0] === "string" || args[0] instanceof URL ? new URL(args.shift() as string) : undefined;
    const options = (args[0] ?? {}) as Options;
    const host = options.hostname ?? options.host ?? given?.hostname ?? "localhost";
    const port = options.port ?? given?.port;
    const path = options.path ?? (given ? given.pathname + given.search : "/");
    const origin = `${options.protocol ?? given?.protocol ?? defaultProtocol}//${/^[^[]*:.*:/.test(host) ? `[${host}]` : host}`;
    const made = new ClientRequest(`${origin}${port ? `:${port}` : ""}${path}`, options);
    return listener ? made.once("response", listener) : made;
  }
  const get = (...args: unknown[]): ClientRequest => request(...args).end();
  return { request, get, ClientRequest, Agent, globalAgent: new Agent(), METHODS, STATUS_CODES };
}

export default clientFor("http:");
