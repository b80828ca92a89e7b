import { Cron } from "croner";
import type { ErrorBody } from "../../base/common/errors.ts";
import { inSlices } from "../../base/common/slices.ts";
import { AGENT_LIMITS } from "../../base/limits/node.ts";
import type { Logs } from "../../base/store/logs.ts";
import { workspaceSignature } from "../../services/files/index.ts";
import type { Agent } from "./agent.ts";

/** The longest that a timer can wait. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Decides when one agent ticks: on its interval or cron, when asked, and after a failure. */
export class Schedule {
  #active = false;
  #ticking = false;
  /** The watched files are being listed. */
  #looking = false;
  /** Asked for while a tick was running. */
  #woken = false;
  #beat: NodeJS.Timeout | undefined;
  #cron: Cron | undefined;
  /** A restart, or a tick that the agent asked for. */
  #extra: NodeJS.Timeout | undefined;
  #failures = 0;
  #rounds = 0;
  /** The watched files as they were when the last good tick began. */
  #seen: string | undefined;

  /** `phaseMs` shifts every beat, so that agents with equal intervals do not all tick at once. */
  constructor(
    private readonly agent: Agent,
    private readonly logs: Logs,
    private readonly phaseMs: number,
  ) {}

  get active(): boolean {
    return this.#active;
  }

  /** With no beat: the agent ticks only when it is woken. */
  startOnDemand(): void {
    this.#halt();
    [this.#active, this.#failures, this.#rounds] = [true, 0, 0];
    this.agent.setStopped(false);
  }

  start(): void {
    this.startOnDemand();
    const { schedule } = this.agent.config;
    if ("cron" in schedule) {
      this.#cron = new Cron(schedule.cron, () => this.#onBeat());
    } else {
      this.#beatAt(performance.now() + this.phaseMs + schedule.intervalMs, schedule.intervalMs);
      this.wake();
    }
  }

  /** A running tick finishes. */
  stop(): void {
    this.#halt();
    this.agent.setStopped(true);
  }

  /** Ticks as soon as it can, unless the agent is stopped or waiting to restart. */
  wake(): void {
    if (this.#ticking) this.#woken = true;
    else if (this.#active && this.#failures === 0) void this.#tick();
  }

  #halt(): void {
    this.#active = false;
    this.#cron?.stop();
    clearTimeout(this.#beat);
    clearTimeout(this.#extra);
  }

  /** Beats keep their phase on the monotonic clock. Those that are missed are not made up. */
  #beatAt(due: number, intervalMs: number): void {
    this.#beat = setTimeout(
      () => {
        const missed = Math.max(0, Math.floor((performance.now() - due) / intervalMs));
        this.#beatAt(due + (missed + 1) * intervalMs, intervalMs);
        this.#onBeat();
      },
      Math.max(1, due - performance.now()),
    );
  }

  #onBeat(): void {
    if (this.#ticking || this.#looking) return;
    if (!this.agent.config.watches) return this.wake();
    this.#looking = true;
    void this.#signature()?.then((signature) => {
      this.#looking = false;
      if (!this.#ticking && signature !== this.#seen) this.wake();
    });
  }

  #signature(): Promise<string> | undefined {
    const { watches, job } = this.agent.config;
    return watches
      ? inSlices(workspaceSignature(job.workspaceDir ?? ".", job.filePattern ?? "*"))
      : undefined;
  }

  async #tick(): Promise<void> {
    clearTimeout(this.#extra);
    [this.#ticking, this.#woken] = [true, false];
    const signature = this.agent.config.watches ? await this.#signature() : undefined;
    if (!this.#active) return void (this.#ticking = false);
    const { error, againMs, progressed } = await this.agent.tick();
    this.#ticking = false;
    if (!this.#active) return;
    if (error) return this.#restartLater(error);
    [this.#failures, this.#seen] = [0, signature];

    const backlog = againMs === 0 && progressed;
    if (!backlog && ++this.#rounds === this.agent.config.maxIterations) {
      this.logs.write(
        this.agent.config.name,
        "info",
        `stopped, having done its max_iterations (${this.#rounds})`,
      );
      return this.stop();
    }
    if (backlog || this.#woken) return void this.#tick();
    // A backlog that did not shrink waits for the next beat, so that it cannot spin.
    if (againMs === 0) this.#seen = undefined;
    else if (againMs !== undefined)
      this.#extra = setTimeout(() => this.wake(), Math.min(againMs, MAX_TIMER_MS));
  }

  #restartLater(error: ErrorBody): void {
    const { name, maxRestarts, restartBackoffMs } = this.agent.config;
    // The same file would fail in the same way.
    if (error.code === "invalid_module") return this.#halt();
    // A full disk is no fault of the agent's, which should go on when there is room again.
    const blameless = error.code === "storage_error";
    if (++this.#failures > maxRestarts && !blameless) {
      this.logs.write(name, "error", `not restarted: it has used its max_restarts (${maxRestarts}) in a row`);
      return this.#halt();
    }
    const longest = Math.max(restartBackoffMs, AGENT_LIMITS.maxBackoffMs);
    const pauseMs = Math.min(restartBackoffMs * 2 ** Math.min(this.#failures - 1, 30), longest);
    this.logs.write(
      name,
      "warn",
      `restart ${this.#failures}${blameless ? "" : ` of ${maxRestarts}`} in ${pauseMs / 1000} s`,
    );
    this.#extra = setTimeout(() => {
      this.agent.countRestart();
      void this.#tick();
    }, pauseMs);
  }
}
