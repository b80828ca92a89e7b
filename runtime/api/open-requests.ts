import type { FastifyReply } from "fastify";
import { API_LIMITS } from "../base/limits/api.ts";

/** The requests that are still being served, so that no stream or long wait outlives the right to it. */
export class OpenRequests {
  readonly #open = new Map<FastifyReply, () => boolean>();
  // A login also ends by growing old, which nothing announces.
  readonly #timer = setInterval(() => this.review(), API_LIMITS.loginReviewMs).unref();

  watch(reply: FastifyReply, isStillAllowed: () => boolean): void {
    this.#open.set(reply, isStillAllowed);
    reply.raw.once("close", () => this.#open.delete(reply));
  }

  /** Cuts off each request that would no longer be let in. */
  review(except?: FastifyReply): void {
    for (const [reply, isStillAllowed] of this.#open) {
      if (reply === except || (!reply.request.socket.destroyed && stands(isStillAllowed))) continue;
      this.#open.delete(reply);
      reply.raw.destroy();
    }
  }

  close(): void {
    clearInterval(this.#timer);
  }
}

function stands(isStillAllowed: () => boolean): boolean {
  try {
    return isStillAllowed();
  } catch {
    return false;
  }
}
