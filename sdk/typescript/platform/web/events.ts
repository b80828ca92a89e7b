/** `EventTarget` with no tree of targets, as in Node, and `AbortController`. */
import { running } from "../loop/jobs.ts";
import { timerFunctions } from "../loop/timers.ts";

type Listener = ((event: Event) => void) | { handleEvent(event: Event): void };

class Event {
  readonly cancelable: boolean;
  readonly bubbles: boolean;
  target: EventTarget | null = null;
  currentTarget: EventTarget | null = null;
  defaultPrevented = false;
  cancelBubble = false;
  isStopped = false;

  constructor(
    readonly type: string,
    options?: EventInit,
  ) {
    this.cancelable = Boolean(options?.cancelable);
    this.bubbles = Boolean(options?.bubbles);
  }

  preventDefault(): void {
    this.defaultPrevented = this.cancelable;
  }

  stopPropagation(): void {
    this.cancelBubble = true;
  }

  stopImmediatePropagation(): void {
    this.isStopped = true;
  }
}

class CustomEvent extends Event {
  readonly detail: unknown;

  constructor(type: string, options?: CustomEventInit<unknown>) {
    super(type, options);
    this.detail = options?.detail ?? null;
  }
}

class EventTarget {
  /** By type, and whether each is called only once. */
  readonly #listeners = new Map<string, Map<Listener, boolean>>();

  addEventListener(
    type: string,
    listener: Listener | null,
    options?: boolean | AddEventListenerOptions,
  ): void {
    const { once = false, signal } = Object(options) as AddEventListenerOptions;
    const all = this.#listeners.get(type) ?? new Map<Listener, boolean>();
    if (!listener || signal?.aborted || all.has(listener)) return;
    this.#listeners.set(type, all.set(listener, once));
    signal?.addEventListener("abort", () => all.delete(listener));
  }

  removeEventListener(type: string, listener: Listener): void {
    this.#listeners.get(type)?.delete(listener);
  }

  dispatchEvent(event: Event): boolean {
    const all = this.#listeners.get(event.type);
    event.target = event.currentTarget = this;
    for (const [listener, once] of [...(all ?? [])]) {
      if (event.isStopped || !all?.has(listener)) continue;
      if (once) all.delete(listener);
      try {
        if (typeof listener === "function") listener.call(this, event);
        else listener.handleEvent(event);
      } catch (error) {
        queueMicrotask(() => running.uncaught(error));
      }
    }
    event.currentTarget = null;
    return !event.defaultPrevented;
  }
}

let abort: (signal: AbortSignal, reason: unknown) => void;

class AbortSignal extends EventTarget {
  onabort: ((event: Event) => void) | null = null;
  #reason: unknown;

  static {
    abort = (signal, reason = new DOMException("This operation was aborted", "AbortError")) => {
      if (signal.aborted) return;
      signal.#reason = reason;
      signal.addEventListener("abort", signal.onabort);
      signal.dispatchEvent(new Event("abort"));
    };
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal();
    return (abort(signal, reason), signal);
  }

  static timeout(delayMs: number): AbortSignal {
    const signal = new AbortSignal();
    const expire = (): void =>
      abort(signal, new DOMException("The operation was aborted due to timeout", "TimeoutError"));
    return (timerFunctions.setTimeout(expire, delayMs).unref(), signal);
  }

  static any(sources: Iterable<AbortSignal>): AbortSignal {
    const signal = new AbortSignal();
    for (const source of sources) {
      if (source.aborted) abort(signal, source.reason);
      else source.addEventListener("abort", () => abort(signal, source.reason));
    }
    return signal;
  }

  get aborted(): boolean {
    return this.#reason !== undefined;
  }

  get reason(): unknown {
    return this.#reason;
  }

  get [Symbol.toStringTag](): string {
    return "AbortSignal";
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.#reason;
  }
}

class AbortController {
  readonly signal = new AbortSignal();

  abort(reason?: unknown): void {
    abort(this.signal, reason);
  }
}

Object.assign(globalThis, { Event, CustomEvent, EventTarget, AbortSignal, AbortController });
