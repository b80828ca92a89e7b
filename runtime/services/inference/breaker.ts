import type { Clock } from "../../base/common/clock.ts";
import type { RouterConfig } from "../../base/config/sections/router.ts";

/** What a request showed about its route. A denied or cancelled one shows nothing. */
export type Verdict = "up" | "down" | "unknown";

/** Skips a route that keeps failing. After a pause, exactly one request may find out whether it is back. */
export class Breaker {
  #failures = 0;
  #openUntil = 0;
  #probing = false;

  constructor(
    readonly settings: RouterConfig["breaker"],
    readonly clock: Clock,
  ) {}

  get state(): "closed" | "open" | "half_open" {
    if (this.#failures < this.settings.failures) return "closed";
    return this.#probing || this.clock() < this.#openUntil ? "open" : "half_open";
  }

  /** Null if the route must be skipped. Otherwise the function to call, once, when the request ends. */
  admit(): ((verdict: Verdict) => void) | null {
    const { state } = this;
    if (state === "open") return null;
    if (state === "half_open") this.#probing = true;
    return (verdict) => {
      if (state === "half_open") this.#probing = false;
      if (verdict === "up") this.#failures = 0;
      if (verdict === "down" && ++this.#failures >= this.settings.failures) {
        this.#openUntil = this.clock() + this.settings.resetMs;
      }
    };
  }
}
