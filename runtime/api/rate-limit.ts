import { API_LIMITS } from "../base/limits/api.ts";

export interface Allowance {
  remaining: number;
  fullInMs: number;
  /** 0 when the request may pass. */
  retryInMs: number;
}

/** A token bucket for each address. */
export class RateLimit {
  /** When each bucket will be full again, the longest quiet first. */
  readonly #fullAt = new Map<string, number>();

  constructor(
    readonly perMinute: number,
    private readonly burst: number,
  ) {}

  take(address: string, cost: number): Allowance {
    const now = performance.now();
    const msEach = 60_000 / this.perMinute;
    const owedMs = Math.max(0, (this.#fullAt.get(address) ?? 0) - now);
    const retryInMs = Math.max(0, owedMs - (this.burst - cost) * msEach);
    const fullInMs = retryInMs > 0 ? owedMs : owedMs + cost * msEach;
    this.#fullAt.delete(address);
    this.#fullAt.set(address, now + fullInMs);
    const [quietest = ""] = this.#fullAt.keys();
    if (this.#fullAt.size > API_LIMITS.maxTrackedAddresses) this.#fullAt.delete(quietest);
    return { remaining: Math.max(0, Math.floor(this.burst - fullInMs / msEach)), fullInMs, retryInMs };
  }
}
