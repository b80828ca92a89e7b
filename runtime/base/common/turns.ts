import { AkshiError } from "./errors.ts";

/** Shares one resource between owners in turn, so that a long queue holds up only its own owner. */
export class Turns {
  /** Who waits, in the order of their next turns. */
  readonly #waiting = new Map<string, Set<() => void>>();
  #busy = false;

  constructor(
    /** What an owner waits for, as in "checks". */
    private readonly what: string,
    private readonly maxWaiting: number,
  ) {}

  /** `signal` gives up a place in the queue. Work that has begun runs to its end. */
  async take<T>(owner: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    if (this.#busy) await this.#wait(owner, signal);
    this.#busy = true;
    try {
      return await work();
    } finally {
      this.#passOn(owner);
    }
  }

  #wait(owner: string, signal?: AbortSignal): Promise<void> {
    const queue = this.#waiting.get(owner) ?? new Set();
    if (queue.size >= this.maxWaiting)
      throw new AkshiError(
        "rate_limited",
        `${queue.size} ${this.what} are already waiting. Try again later.`,
      );
    this.#waiting.set(owner, queue);
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        signal?.removeEventListener("abort", giveUp);
        queue.delete(begin);
        if (queue.size === 0) this.#waiting.delete(owner);
      };
      const begin = (): void => (leave(), resolve());
      const giveUp = (): void => (leave(), reject(signal?.reason));
      queue.add(begin);
      signal?.addEventListener("abort", giveUp);
    });
  }

  #passOn(last: string): void {
    const own = this.#waiting.get(last);
    if (own && this.#waiting.delete(last)) this.#waiting.set(last, own);
    const [[begin] = []] = this.#waiting.values();
    if (begin) begin();
    else this.#busy = false;
  }
}
