import { AkshiError } from "../../base/common/errors.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { AGENT_LIMITS } from "../../base/limits/node.ts";
import { SANDBOX_LIMITS, SQL_LIMITS } from "../../base/limits/sandbox.ts";
import type { TickKey } from "../../record/audit/traces.ts";
import type { Quotas } from "../../record/storage/quotas.ts";
import type { Access } from "../capabilities/operation.ts";
import { emptyTally, type Session } from "../gate/session.ts";
import { type Pool, stopping } from "../sandbox/pool.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import type { HostCall } from "../sandbox/wire.ts";

/** One running tick: its deadline, its quotas, and what it has asked for. */
export class TickSession implements Session {
  readonly startedAt = performance.now();
  readonly tally = emptyTally();
  fuelLeft: number | null = null;
  /** The soonest further tick that it asked for. */
  againMs: number | undefined;
  waited = false;

  readonly #abort = new AbortController();
  #timeLeftMs: number;
  #runningSince = 0;
  #deadline: NodeJS.Timeout | undefined;
  #waits = 0;
  #pauses = 0;
  #mayWait = true;
  #logLines = 0;
  #logChars = 0;

  constructor(
    readonly agent: AgentConfig,
    readonly tick: TickKey,
    readonly once: boolean,
    private readonly sandbox: Sandbox,
    private readonly pool: Pool,
    private readonly quotas: Quotas,
  ) {
    this.#timeLeftMs = agent.timeoutMs;
    this.#resumeDeadline();
  }

  get traceId(): string {
    return this.tick.traceId;
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  again(delayMs: number): void {
    this.againMs = Math.min(this.againMs ?? Infinity, delayMs);
  }

  async runSql(sql: string, params: string, access: Access): Promise<string | number> {
    const allowance = access === "write" ? this.quotas.databaseAllowance(this.agent) : 0;
    const maxBytes = Math.min(allowance, SQL_LIMITS.maxDatabaseBytes);
    const { value = 0, error, usedBytes, full } = await this.sandbox.sql({ sql, params, access, maxBytes });
    if (full && allowance < SQL_LIMITS.maxDatabaseBytes) throw this.quotas.exceeded(this.agent);
    if (error) throw new AkshiError(error.code, error.detail);
    if (usedBytes !== undefined) this.quotas.setDatabaseBytes(this.agent.name, usedBytes);
    return value;
  }

  async waiting<T>(work: () => Promise<T>, deadline: "paused" | "counted"): Promise<T> {
    if (!this.#mayWait) this.kill(stopping());
    this.signal.throwIfAborted();
    this.waited = true;
    this.pool.admitWaiter(this.sandbox);
    this.#waits++;
    if (deadline === "paused" && this.#pauses++ === 0) this.#pauseDeadline();
    try {
      return await work();
    } finally {
      this.#waits--;
      if (deadline === "paused" && --this.#pauses === 0) this.#resumeDeadline();
    }
  }

  /** Counts a host call, and kills a tick that floods the node. */
  admit({ name, args, fuelLeft }: HostCall): void {
    this.fuelLeft = fuelLeft;
    if (name === "host.log") {
      this.#logLines++;
      this.#logChars += typeof args[1] === "string" ? args[1].length : 0;
    }
    const flood = this.#flood();
    if (flood)
      this.kill(new AkshiError("limit_exceeded", `the tick made more than ${flood}. Do less in one tick.`));
    this.signal.throwIfAborted();
  }

  #flood(): string | undefined {
    const { maxLogLinesPerTick, maxLogCharsPerTick } = AGENT_LIMITS;
    const { maxCallsPerTick, maxTraceBytesPerTick, recycleAfterTraceBytes } = SANDBOX_LIMITS;
    // A running tick's trace cannot make room, and it holds what the tick stored a second time.
    if (this.tally.traceBytes > 2 * this.agent.storageQuotaBytes + recycleAfterTraceBytes)
      return "twice its storage quota (storage_quota_mb) in host calls";
    if (this.#logLines > maxLogLinesPerTick) return `${maxLogLinesPerTick} log messages`;
    if (this.#logChars > maxLogCharsPerTick) return `${maxLogCharsPerTick} characters of log`;
    if (this.tally.calls >= maxCallsPerTick) return `${maxCallsPerTick} host calls`;
    return this.tally.traceBytes > maxTraceBytesPerTick
      ? `${maxTraceBytesPerTick} bytes of host calls`
      : undefined;
  }

  /** For a stop: a tick may finish its work, but not wait for anyone. */
  forbidWaiting(): void {
    this.#mayWait = false;
    if (this.#waits > 0) this.kill(stopping());
  }

  kill(reason: AkshiError): void {
    this.end(reason);
    this.sandbox.kill(reason);
  }

  end(reason: AkshiError): void {
    clearTimeout(this.#deadline);
    this.#abort.abort(reason);
  }

  #pauseDeadline(): void {
    clearTimeout(this.#deadline);
    this.#timeLeftMs -= performance.now() - this.#runningSince;
  }

  #resumeDeadline(): void {
    if (this.signal.aborted) return;
    this.#runningSince = performance.now();
    this.#deadline = setTimeout(
      () => {
        const seconds = this.agent.timeoutMs / 1000;
        this.kill(
          new AkshiError(
            "deadline_exceeded",
            `the tick ran for more than ${seconds} s. Raise timeout_secs, or do less in a tick.`,
          ),
        );
      },
      Math.max(1, this.#timeLeftMs),
    );
  }
}
