import { AkshiError } from "../../base/common/errors.ts";
import { AGENT_LIMITS } from "../../base/limits/node.ts";
import type { Agent } from "./agent.ts";

/** `akshi run --once`: an agent ticks when woken, and again while its backlog shrinks. Nothing restarts. */
export class OnceRun {
  readonly #woken = new Set<Agent>();
  readonly #working = new Map<Agent, Promise<void>>();

  constructor(private readonly stopping: () => boolean) {}

  wake(agent: Agent): void {
    if (!agent.config.enabled || agent.error || this.stopping()) return;
    this.#woken.add(agent);
    if (!this.#working.has(agent)) this.#working.set(agent, this.#workThrough(agent));
  }

  /** Resolves when no agent has more to do, those that were woken meanwhile included. */
  async settled(): Promise<void> {
    while (this.#working.size > 0) await Promise.all(this.#working.values());
  }

  async #workThrough(agent: Agent): Promise<void> {
    let more: boolean;
    do {
      this.#woken.delete(agent);
      const { error, againMs, progressed } = await agent.tick();
      more = !error && (this.#woken.has(agent) || (againMs === 0 && progressed === true));
      if (more && agent.ticks >= AGENT_LIMITS.maxTicksOnce) {
        agent.fail(
          new AkshiError(
            "limit_exceeded",
            `it still had a backlog after ${agent.ticks} ticks. Run it again, or do more in a tick.`,
          ).toJSON(),
        );
      }
    } while (more && !agent.error && !this.stopping());
    this.#working.delete(agent);
  }
}
