import { AkshiError, type ErrorBody, toAkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { inSlices, isLarge } from "../../base/common/slices.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import type { DataFolder } from "../../base/store/layout.ts";
import type { Logs } from "../../base/store/logs.ts";
import type { Traces } from "../../record/audit/traces.ts";
import type { Quotas } from "../../record/storage/quotas.ts";
import type { Gate } from "../gate/gate.ts";
import type { CompiledComponent } from "../sandbox/manifest.ts";
import type { Lease, Pool } from "../sandbox/pool.ts";
import {
  type Entry,
  type HostCall,
  type Reply,
  type TickRequest,
  type TickResult,
  toWire,
} from "../sandbox/wire.ts";
import { TickSession } from "./tick-session.ts";

interface Parts {
  pool: Pool;
  gate: Gate;
  traces: Traces;
  quotas: Quotas;
  logs: Logs;
  events: Events;
  redactor: Redactor;
  folder: DataFolder;
  once: boolean;
}

export interface TickReport {
  traceId: string;
  value?: unknown;
  error?: ErrorBody;
  durationMs: number;
  /** Null when the sandbox was killed, and so could not say. */
  fuelUsed: number | null;
  memoryBytes: number | null;
  /** The soonest further tick that it asked for. */
  againMs?: number;
  /** Whether it changed anything. */
  progressed: boolean;
}

/** An instance that may still be alive in some sandbox. */
interface Lifetime {
  id: number;
  module: string;
  /** A reload replaces the entry, and with it the instance's memory limit and environment. */
  entry: AgentConfig;
  ticks: number;
  traceBytes: number;
}

const ENDED = new AkshiError("cancelled", "the tick has ended");

/** Runs single ticks: it borrows a sandbox, answers its calls through the gate, and records the trace. */
export class Ticker {
  readonly #lifetimes = new Map<string, Lifetime>();
  readonly #running = new Map<string, TickSession>();
  readonly #waitedLastTime = new Set<string>();

  constructor(private readonly parts: Parts) {}

  get running(): ReadonlyMap<string, TickSession> {
    return this.#running;
  }

  /** One agent's ticks must not overlap. It rejects only when no tick could start. */
  async run(agent: AgentConfig, component: CompiledComponent, entry: Entry): Promise<TickReport> {
    const lease = await this.parts.pool.acquire(agent.name, this.#waitedLastTime.has(agent.name));
    try {
      return await this.#runIn(lease, agent, component, entry);
    } catch (error) {
      this.#lifetimes.delete(agent.name);
      throw error;
    } finally {
      this.#running.delete(agent.name);
      this.parts.pool.release(lease.sandbox);
    }
  }

  /** Lets go of an idle instance, so that its trace can be dropped. False if it is running. */
  forget(instance: number): boolean {
    const [name] = [...this.#lifetimes].find(([, { id }]) => id === instance) ?? [];
    return name === undefined || (!this.#running.has(name) && this.#lifetimes.delete(name));
  }

  async #runIn(
    { sandbox, warm }: Lease,
    agent: AgentConfig,
    component: CompiledComponent,
    entry: Entry,
  ): Promise<TickReport> {
    const { traces, pool, logs, events, redactor, once } = this.parts;
    const { lifetime, load } = this.#lifetimeFor(agent, component, warm);
    const tick = traces.beginTick(lifetime.id, agent.name, toWire(entry), agent.fuelLimit);
    const session = new TickSession(agent, tick, once, sandbox, pool, this.parts.quotas);
    this.#running.set(agent.name, session);
    events.emit("agent_start", { agent: agent.name, trace_id: tick.traceId });

    const hostErrors = new Map<string, ErrorBody>();
    const request = { load, entry, fuel: agent.fuelLimit };
    const ended: Partial<TickResult> = await sandbox
      .tick(request, (call) => this.#answer(session, call, hostErrors))
      .catch((error: unknown) => ({ error: toAkshiError(error).toJSON(), trapped: true }));
    session.end(ENDED);
    if (session.tally.apart) await Promise.allSettled(session.tally.apart);
    session.tally.settle?.();
    if (ended.trapped) sandbox.kill(ENDED);
    // What a tick returns or throws is a way out too.
    const result = isLarge(ended.value) ? await inSlices(redactor.inSlices(ended)) : redactor.value(ended);
    if (result.rolledBack)
      logs.write(agent.name, "warn", "the tick left a transaction open, which was rolled back");

    lifetime.ticks++;
    lifetime.traceBytes += session.tally.traceBytes;
    if (result.error) this.#lifetimes.delete(agent.name);
    if (session.waited) this.#waitedLastTime.add(agent.name);
    else this.#waitedLastTime.delete(agent.name);

    const { calls, changes, traceBytes: bytes } = session.tally;
    const measured = {
      durationMs: performance.now() - session.startedAt,
      fuelUsed: result.fuelUsed ?? null,
      memoryBytes: result.memoryBytes ?? null,
    };
    const returned = result.value === undefined ? undefined : toWire(result.value);
    traces.endTick(tick, { ...measured, calls, bytes, result: returned, error: result.error });
    const error = result.error && attribute(result.error, hostErrors);
    return {
      traceId: tick.traceId,
      value: result.value,
      error,
      ...measured,
      againMs: session.againMs,
      progressed: changes > 0,
    };
  }

  #lifetimeFor(
    agent: AgentConfig,
    component: CompiledComponent,
    warm: boolean,
  ): { lifetime: Lifetime; load?: TickRequest["load"] } {
    const last = this.#lifetimes.get(agent.name);
    const { recycleAfterTicks, recycleAfterTraceBytes } = SANDBOX_LIMITS;
    if (
      warm &&
      last?.module === component.hash &&
      last.entry === agent &&
      last.ticks < recycleAfterTicks &&
      last.traceBytes < recycleAfterTraceBytes
    ) {
      return { lifetime: last };
    }
    const memoryLimitBytes = agent.memoryLimitMb * 2 ** 20;
    const id = this.parts.traces.beginInstance(agent.name, component.hash, memoryLimitBytes);
    const lifetime = { id, module: component.hash, entry: agent, ticks: 0, traceBytes: 0 };
    this.#lifetimes.set(agent.name, lifetime);
    const databasePath = this.parts.folder.agentDatabase(agent.name);
    return { lifetime, load: { directory: component.directory, memoryLimitBytes, databasePath } };
  }

  async #answer(session: TickSession, call: HostCall, hostErrors: Map<string, ErrorBody>): Promise<Reply> {
    session.admit(call);
    try {
      return { value: await this.parts.gate.call(session, call.name, call.args) };
    } catch (thrown) {
      const error = toAkshiError(thrown).toJSON();
      hostErrors.set(error.code, error);
      return { error };
    }
  }
}

/** A tick that fails by passing on an error that the host really gave it keeps that error's code. */
function attribute(error: ErrorBody, hostErrors: Map<string, ErrorBody>): ErrorBody {
  const given =
    error.code === "agent_error" ? hostErrors.get(/^[a-z_]+(?=: )/.exec(error.detail)?.[0] ?? "") : undefined;
  return given ? { code: given.code, detail: error.detail.slice(given.code.length + 2) } : error;
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    agent_start: { agent: string; trace_id: string };
  }
}
