import pLimit from "p-limit";
import { type ErrorBody, toAkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Logs } from "../../base/store/logs.ts";
import type { Quotas, StorageStatus } from "../../record/storage/quotas.ts";
import { type Components, modulePath } from "../sandbox/components.ts";
import type { CompiledComponent } from "../sandbox/manifest.ts";
import { type Entry, RUN } from "../sandbox/wire.ts";
import type { Ticker, TickReport } from "./ticker.ts";

export type AgentState = "running" | "idle" | "stopped" | "error";

export type AgentStatus = {
  name: string;
  status: AgentState;
  description: string;
  tags: string[];
  uptime_ms: number;
  last_activity_ms_ago: number | null;
  restart_count: number;
  ticks: number;
  memory_profile: { heap_bytes: number; fuel_remaining: number | null };
  module_hash: string | null;
  error: { code: string; detail: string } | null;
};

/** Events leave the storage out, as each tick sends several. */
export type AgentReport = AgentStatus & { storage: StorageStatus };

export interface AgentParts {
  ticker: Ticker;
  components: Components;
  logs: Logs;
  quotas: Quotas;
  events: Events;
  /** Called with each component before the agent first runs it. */
  onLoad(agent: AgentConfig, component: CompiledComponent): void;
  /** Called when a tick has ended, before anyone is told of it. */
  onTickEnd(agent: string, traceId: string, error: ErrorBody | undefined): void;
}

export type TickOutcome = Partial<TickReport>;

/** One agent on a running node: its component, its state, and its ticks, one at a time. */
export class Agent {
  ticks = 0;
  restarts = 0;
  fuelConsumed = 0;
  error: ErrorBody | null = null;

  #state: AgentState = "idle";
  #stopped: boolean;
  #component: CompiledComponent | undefined;
  readonly #inTurn = pLimit(1);
  #startedAt = performance.now();
  #activeAt: number | undefined;
  #last: TickOutcome = {};

  constructor(
    public config: AgentConfig,
    private readonly parts: AgentParts,
  ) {
    this.#stopped = !config.enabled;
  }

  get state(): AgentState {
    return this.#stopped && this.#state === "idle" ? "stopped" : this.#state;
  }

  /** Resolves when the ticks asked for so far have ended. */
  get settled(): Promise<unknown> {
    return this.#inTurn(() => undefined);
  }

  async component(): Promise<CompiledComponent> {
    if (this.#component) return this.#component;
    const component = await this.parts.components.load(modulePath(this.config.code));
    this.parts.onLoad(this.config, component);
    return (this.#component = component);
  }

  /** Calls an export, after any tick that is already running. A failure is in the result. A plan gives `narrowed`. */
  tick(entry: Entry = RUN, narrowed?: AgentConfig): Promise<TickOutcome> {
    return this.#inTurn(() => this.#tick(entry, narrowed));
  }

  /** Takes a new entry and component, after any tick that is running. No tick overlaps `between`. */
  async replace(
    config: AgentConfig,
    component: CompiledComponent | undefined,
    between: () => Promise<void>,
  ): Promise<void> {
    await this.#inTurn(async () => {
      await between();
      if (component) this.parts.onLoad(config, component);
      this.config = config;
      this.#component = component;
      this.error = null;
    });
  }

  setStopped(stopped: boolean): void {
    if (this.#stopped && !stopped) this.#startedAt = performance.now();
    this.#stopped = stopped;
    this.#enter(this.#state === "running" ? "running" : "idle");
  }

  fail(error: ErrorBody, traceId?: string): void {
    const { name } = this.config;
    const message = `${error.code}: ${error.detail}`;
    this.error = error;
    this.parts.logs.write(name, "error", message);
    this.parts.events.emit("error", { agent: name, error: message, code: error.code, trace_id: traceId });
    this.#enter("error");
  }

  countRestart(): void {
    this.restarts++;
    this.#startedAt = performance.now();
  }

  status(): AgentStatus {
    const { name, description, tags, fuelLimit } = this.config;
    const since = (time: number): number => Math.round(performance.now() - time);
    return {
      name,
      status: this.state,
      description,
      tags,
      uptime_ms: this.state === "stopped" ? 0 : since(this.#startedAt),
      last_activity_ms_ago: this.#activeAt === undefined ? null : since(this.#activeAt),
      restart_count: this.restarts,
      ticks: this.ticks,
      memory_profile: {
        heap_bytes: this.#last.memoryBytes ?? 0,
        fuel_remaining: fuelLimit === 0 ? null : fuelLimit - (this.#last.fuelUsed ?? 0),
      },
      module_hash: this.#component ? `sha256:${this.#component.hash}` : null,
      error: this.error,
    };
  }

  report(): AgentReport {
    return { ...this.status(), storage: this.parts.quotas.status(this.config) };
  }

  async #tick(entry: Entry, narrowed?: AgentConfig): Promise<TickOutcome> {
    const { ticker, events } = this.parts;
    const { name } = this.config;
    this.#enter("running");
    const outcome: TickOutcome = await this.component()
      .then((component) => ticker.run(narrowed ?? this.config, component, entry))
      .catch((error: unknown) => ({ error: toAkshiError(error).toJSON() }));
    const { error, traceId } = outcome;
    if (traceId) {
      this.parts.onTickEnd(name, traceId, error);
      this.ticks++;
      this.fuelConsumed += outcome.fuelUsed ?? 0;
      this.#activeAt = performance.now();
      this.#last = outcome;
      events.emit("agent_complete", {
        agent: name,
        trace_id: traceId,
        duration_ms: Math.round(outcome.durationMs ?? 0),
        fuel_used: outcome.fuelUsed,
        memory_bytes: outcome.memoryBytes,
        error: error?.code,
      });
    }
    if (error && error.code !== "cancelled") {
      this.fail(error, traceId);
    } else {
      this.error = null;
      this.#enter("idle");
    }
    return outcome;
  }

  #enter(state: AgentState): void {
    this.#state = state;
    this.parts.events.emit("agent_status", this.status());
  }
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    error: { agent: string; error: string; code: string; trace_id?: string };
    agent_status: AgentStatus;
    agent_complete: {
      agent: string;
      trace_id: string;
      duration_ms: number;
      fuel_used?: number | null;
      memory_bytes?: number | null;
      error?: string;
    };
  }
}
