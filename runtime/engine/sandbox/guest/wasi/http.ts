/** Outgoing `wasi:http`, as the gate's requests. One is sent when its body is whole, and its response streams. */
import { AkshiError, DENIALS } from "../../../../base/common/errors.ts";
import { BROKER_LIMITS } from "../../../../base/limits/broker.ts";
import { Fields } from "./http-fields.ts";
import {
  type Ask,
  type Awaited,
  type Imports,
  InputStream,
  type IoError,
  OutputStream,
  type PollableClass,
  UNSENT,
  type Waitable,
} from "./io.ts";

type Tagged = { tag: string; val?: unknown };
type Head = { status: number; headers: [string, string][] };

const DISPOSE = Symbol.dispose ?? Symbol.for("dispose");
const wordOf = ({ tag, val }: Tagged): string => (tag === "other" ? String(val) : tag);

/** One request, and what has come of it. */
class Exchange {
  head: Head | undefined;
  error: AkshiError | undefined;
  #id: number | undefined;
  #body: Uint8Array = new Uint8Array();

  constructor(private readonly ask: Ask) {}

  start(request: object): void {
    this.#attempt(() => (this.#id = this.ask("requests.start", request) as number));
  }

  pull(): void {
    if (this.#id === undefined) return;
    this.#attempt(() => {
      const { head, body, done } = this.ask("requests.read", this.#id) as {
        head?: Head;
        body: Uint8Array;
        done: boolean;
      };
      this.head ??= head ?? undefined;
      this.#body = this.#body.length > 0 ? Buffer.concat([this.#body, body]) : body;
      if (done) this.#id = undefined;
    });
  }

  awaiting(part: "head" | "body"): Awaited {
    return {
      pending: () => ((part === "head" ? this.head : this.#body.length > 0) ? undefined : this.#id),
      pull: () => this.pull(),
    };
  }

  take(most: number): Uint8Array | undefined {
    if (this.#body.length === 0) this.pull();
    if (this.#body.length === 0 && this.#id === undefined) {
      if (this.error) throw this.error;
      return undefined;
    }
    const taken = this.#body.subarray(0, most);
    this.#body = this.#body.subarray(taken.length);
    return taken;
  }

  cancel(): void {
    if (this.#id !== undefined) this.#attempt(() => this.ask("requests.cancel", this.#id));
    this.#id = undefined;
  }

  #attempt(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof AkshiError)) throw error;
      [this.error, this.#id] = [error, undefined];
    }
  }
}

/** A request's timeouts are its endpoint's. */
class RequestOptions {
  connectTimeout = (): undefined => undefined;
  firstByteTimeout = this.connectTimeout;
  betweenBytesTimeout = this.connectTimeout;
  setConnectTimeout = this.connectTimeout;
  setFirstByteTimeout = this.connectTimeout;
  setBetweenBytesTimeout = this.connectTimeout;
}

export function createHttp(ask: Ask, Pollable: PollableClass): Imports {
  /** An error code has no room for the line that would allow the call, so that goes to the log. */
  function codeOf(error: AkshiError): Tagged {
    ask("host.log", "warn", error.message);
    if (DENIALS.has(error.code)) return { tag: "HTTP-request-denied" };
    return error.code === "deadline_exceeded"
      ? { tag: "HTTP-response-timeout" }
      : { tag: "internal-error", val: error.message };
  }

  class OutgoingBody {
    readonly parts: Uint8Array[] = [];
    finished = false;
    onFinish?: () => void;
    #bytes = 0;

    write = (): OutputStream =>
      new OutputStream((bytes) => {
        if ((this.#bytes += bytes.length) > BROKER_LIMITS.maxRequestChars)
          throw new AkshiError(
            "limit_exceeded",
            `a request's body may take ${BROKER_LIMITS.maxRequestChars} bytes. Send less at a time.`,
          );
        this.parts.push(Uint8Array.from(bytes));
      }, new Pollable());

    static finish(body: OutgoingBody): void {
      if (body.#bytes > BROKER_LIMITS.maxRequestChars) throw { tag: "HTTP-request-body-size" };
      body.finished = true;
      body.onFinish?.();
    }
  }

  class OutgoingRequest {
    content: OutgoingBody | undefined;
    #method: Tagged = { tag: "get" };
    #scheme: Tagged | undefined;
    #authority: string | undefined;
    #path: string | undefined;

    constructor(private readonly fields: Fields) {}
    body = (): OutgoingBody => (this.content ??= new OutgoingBody());
    headers = (): Fields => this.fields.clone();
    method = (): Tagged => this.#method;
    scheme = (): Tagged | undefined => this.#scheme;
    authority = (): string | undefined => this.#authority;
    pathWithQuery = (): string | undefined => this.#path;
    setMethod = (method: Tagged): void => void (this.#method = method);
    setScheme = (scheme?: Tagged): void => void (this.#scheme = scheme);
    setAuthority = (authority?: string): void => void (this.#authority = authority);
    setPathWithQuery = (path?: string): void => void (this.#path = path);

    /** WASI leaves redirects to the guest, so each is a request of its own. */
    whole = (): object => ({
      method: wordOf(this.#method).toUpperCase(),
      url: `${this.#scheme ? wordOf(this.#scheme) : "https"}://${this.#authority ?? ""}${this.#path?.replace(/^\/?/, "/") ?? "/"}`,
      headers: this.fields.texts(),
      body: Buffer.concat(this.content?.parts ?? []),
      followRedirects: false,
    });
  }

  class FutureTrailers {
    subscribe = (): Waitable => new Pollable();
    get = (): Tagged => ({ tag: "ok", val: { tag: "ok", val: undefined } });
  }

  class IncomingBody {
    constructor(private readonly exchange: Exchange) {}
    stream = (): InputStream =>
      new InputStream((most) => this.exchange.take(most), new Pollable(0n, this.exchange.awaiting("body")));
    [DISPOSE] = (): void => this.exchange.cancel();

    static finish(body: IncomingBody): FutureTrailers {
      body.exchange.cancel();
      return new FutureTrailers();
    }
  }

  class IncomingResponse {
    #consumed = false;

    constructor(
      private readonly exchange: Exchange,
      private readonly head: Head,
    ) {}
    status = (): number => this.head.status;
    headers = (): Fields => Fields.ofTexts(this.head.headers);
    consume = (): IncomingBody => ((this.#consumed = true), new IncomingBody(this.exchange));
    [DISPOSE] = (): void => (this.#consumed ? undefined : this.exchange.cancel());
  }

  class FutureIncomingResponse {
    readonly #exchange = new Exchange(ask);
    #sent = false;
    #taken = false;

    constructor(private readonly request: OutgoingRequest) {
      if (request.content && !request.content.finished) request.content.onFinish = () => this.#send();
      else this.#send();
    }

    #send(): void {
      if (!this.#sent) this.#exchange.start(this.request.whole());
      this.#sent = true;
    }

    subscribe(): Waitable {
      const head = this.#exchange.awaiting("head");
      // Until its body is whole, no request exists to wait for.
      return new Pollable(0n, { ...head, pending: () => (this.#sent ? head.pending() : UNSENT) });
    }

    get(): Tagged | undefined {
      if (this.#taken) return { tag: "err" };
      if (!this.#exchange.head) this.#exchange.pull();
      const { head, error } = this.#exchange;
      const outcome = head
        ? { tag: "ok", val: new IncomingResponse(this.#exchange, head) }
        : error && { tag: "err", val: codeOf(error) };
      this.#taken = outcome !== undefined;
      return outcome && { tag: "ok", val: outcome };
    }

    [DISPOSE] = (): void => (this.#taken ? undefined : this.#exchange.cancel());
  }

  return {
    "wasi:http/outgoing-handler": {
      handle: (request: OutgoingRequest) => new FutureIncomingResponse(request),
    },
    "wasi:http/types": {
      Fields,
      FutureIncomingResponse,
      FutureTrailers,
      IncomingBody,
      IncomingResponse,
      OutgoingBody,
      OutgoingRequest,
      RequestOptions,
      httpErrorCode: (error: IoError) => codeOf(error.cause),
    },
  };
}
