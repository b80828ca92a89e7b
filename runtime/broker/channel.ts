import { type Dispatcher, WebSocket } from "undici";
import { AkshiError } from "../common/errors.ts";
import type { Endpoint } from "../config/sections/endpoints.ts";
import { BROKER_LIMITS } from "../limits/broker.ts";

/** One agent's WebSocket to one endpoint. It stays open between ticks, and queues what arrives. */
export class Channel {
  readonly #socket: WebSocket;
  readonly #inbox: string[] = [];
  #queuedChars = 0;
  #closed: AkshiError | undefined;
  #onChange: (() => void) | undefined;

  constructor(
    readonly endpoint: Endpoint,
    headers: Record<string, string>,
    dispatcher: Dispatcher,
  ) {
    // The WebSocket API hides why a connection failed, and a refused address must be told as such.
    const explaining = dispatcher.compose((dispatch) => (options, handler) => {
      const onResponseError = handler.onResponseError?.bind(handler);
      handler.onResponseError = (controller, error) => {
        if (error instanceof AkshiError) this.#closed ??= error;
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
          `channel "${endpoint.name}" is closed (code ${code}). The next call connects again.`,
        ),
      );
  }

  /** Closed, with nothing left to read. */
  get spent(): boolean {
    return this.#closed !== undefined && this.#inbox.length === 0;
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
        `channel "${this.endpoint.name}" is not taking messages as fast as they are sent`,
      );
    }
    this.#socket.send(message);
  }

  async receive(signal: AbortSignal): Promise<string> {
    await this.#until(() => this.#inbox.length > 0, "had no message", signal);
    const message = this.#inbox.shift() ?? "";
    this.#queuedChars -= message.length;
    return message;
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
      this.close(
        new AkshiError(
          "limit_exceeded",
          `channel "${this.endpoint.name}" was closed, as too much on it was unread`,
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
