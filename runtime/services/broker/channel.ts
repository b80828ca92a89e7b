import { setTimeout as sleep } from "node:timers/promises";
import { type Dispatcher, WebSocket } from "undici";
import { AkshiError, systemCode } from "../../base/common/errors.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { removeAcross } from "../../base/common/split-secrets.ts";
import type { Endpoint } from "../../base/config/sections/endpoints.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";

/** The WebSocket API gives this one code for a broken connection and for a message that it refused. */
const NO_GOODBYE = 1006;
const BROKEN = `: the connection failed, or a message was over ${BROKER_LIMITS.maxMessageBytes} bytes and must be smaller`;

/** One agent's WebSocket to one endpoint. It stays open between ticks, and queues what arrives. */
export class Channel {
  readonly #socket: WebSocket;
  readonly #inbox: string[] = [];
  /** The last messages that were read, oldest first. */
  #read: string[] = [];
  #queuedChars = 0;
  #closed: AkshiError | undefined;
  /** Messages were lost, which a new connection must not hide. */
  #overflowUntold = false;
  #onChange: (() => void) | undefined;

  constructor(
    readonly endpoint: Endpoint,
    headers: Record<string, string>,
    dispatcher: Dispatcher,
    /** Whether `headers` hold one, which the server could then send back. */
    private readonly sentSecret: boolean,
  ) {
    // The WebSocket API hides why a connection failed, and a refused address must be told as such.
    const explaining = dispatcher.compose((dispatch) => (options, handler) => {
      const onResponseError = handler.onResponseError?.bind(handler);
      handler.onResponseError = (controller, error) => {
        if (error instanceof AkshiError) this.#closed ??= error;
        if (systemCode(error) === "ERR_PROXY")
          this.#closed ??= new AkshiError("upstream_error", error.message);
        onResponseError?.(controller, error);
      };
      return dispatch(options, handler);
    });
    this.#socket = new WebSocket(endpoint.url, { headers, dispatcher: explaining });
    this.#socket.binaryType = "arraybuffer";
    this.#socket.onopen = () => this.#onChange?.();
    this.#socket.onmessage = ({ data }) =>
      this.#accept(typeof data === "string" ? data : Buffer.from(data as ArrayBuffer).toString());
    this.#socket.onclose = ({ code }) =>
      this.close(
        new AkshiError(
          "upstream_error",
          `channel "${endpoint.name}" is closed (code ${code}${code === NO_GOODBYE ? BROKEN : ""}). The next call connects again.`,
        ),
      );
  }

  /** Closed, with nothing left to read or to tell. */
  get spent(): boolean {
    return this.#closed !== undefined && this.#inbox.length === 0 && !this.#overflowUntold;
  }

  async send(message: string, signal: AbortSignal): Promise<void> {
    await this.#until(
      () => !this.#closed && this.#socket.readyState === WebSocket.OPEN,
      "did not connect",
      signal,
    );
    if (this.#socket.bufferedAmount > BROKER_LIMITS.maxQueuedChars) {
      throw new AkshiError(
        "limit_exceeded",
        `channel "${this.endpoint.name}" is not taking messages as fast as they are sent: over ${BROKER_LIMITS.maxQueuedChars} bytes wait. Send more slowly.`,
      );
    }
    this.#socket.send(message);
  }

  /** It looks at the messages before and after too, since a secret may be split over several. */
  async receive(signal: AbortSignal, secrets: Redactor): Promise<string> {
    await this.#until(() => this.#inbox.length > 0, "had no message", signal);
    // The wait must not depend on what the secret is, or an echo would let an agent guess it letter by letter.
    const until = performance.now() + BROKER_LIMITS.splitWaitMs;
    while (this.sentSecret && this.#mayGoOn(secrets.reach) && performance.now() < until) {
      await sleep(10, undefined, { signal });
    }
    const message = this.#inbox.shift() ?? "";
    this.#queuedChars -= message.length;
    if (!secrets.knowsAny) return message;
    const before = this.#read;
    this.#read = nearest([...before, message].reverse()).reverse();
    return removeAcross(secrets, [...before, message, ...nearest(this.#inbox)])[before.length] ?? "";
  }

  /** Whether the next message ends in a word that the unread ones have not ended. */
  #mayGoOn(reach: number): boolean {
    const [next = "", ...later] = nearest(this.#inbox);
    const rest = later.join("");
    return !this.#closed && /[\w+/=%-]$/.test(next.slice(-1)) && rest.length < reach && !/[\s"]/.test(rest);
  }

  close(reason: AkshiError): void {
    this.#closed ??= reason;
    this.#socket.close();
    this.#onChange?.();
  }

  #accept(message: string): void {
    if (this.#closed) return;
    this.#queuedChars += message.length;
    this.#inbox.push(message);
    if (
      this.#inbox.length > BROKER_LIMITS.maxQueuedMessages ||
      this.#queuedChars > BROKER_LIMITS.maxQueuedChars
    ) {
      this.#overflowUntold = true;
      this.close(
        new AkshiError(
          "limit_exceeded",
          `channel "${this.endpoint.name}" was closed, as over ${BROKER_LIMITS.maxQueuedMessages} messages or ${BROKER_LIMITS.maxQueuedChars} characters on it were unread. Read more often.`,
        ),
      );
    }
    this.#onChange?.();
  }

  #until(ready: () => boolean, otherwise: string, signal: AbortSignal): Promise<void> {
    const { name, timeoutMs } = this.endpoint;
    return new Promise((resolve, reject) => {
      const settle = (error?: unknown): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", check);
        this.#onChange = undefined;
        if (error && error === this.#closed) this.#overflowUntold = false;
        if (error) reject(error);
        else resolve();
      };
      const check = (): void => {
        if (signal.aborted) settle(signal.reason);
        else if (ready()) settle();
        else if (this.#closed) settle(this.#closed);
      };
      const late = new AkshiError(
        "deadline_exceeded",
        `channel "${name}" ${otherwise} within its timeout_secs (${timeoutMs / 1000})`,
      );
      const timer = setTimeout(settle, timeoutMs, late);
      signal.addEventListener("abort", check);
      this.#onChange = check;
      check();
    });
  }
}

/** The first messages, as many as one secret could be spread over. */
function nearest(messages: readonly string[]): string[] {
  const { maxSplitMessages, maxSplitChars } = BROKER_LIMITS;
  const near = messages.slice(0, maxSplitMessages);
  let chars = 0;
  const last = near.findIndex(({ length }) => (chars += length) >= maxSplitChars);
  return last < 0 ? near : near.slice(0, last + 1);
}
