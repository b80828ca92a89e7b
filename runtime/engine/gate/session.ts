import { AkshiError } from "../../base/common/errors.ts";
import type { TickKey } from "../../record/audit/traces.ts";
import type { Caller } from "../capabilities/operation.ts";

/** A caller as the gate sees it: one tick, or one request at another front door. */
export interface Session extends Caller {
  tick: TickKey;
  /** `performance.now()` at its start. */
  startedAt: number;
  /** Kept by the gate. */
  tally: Tally;
  /** Runs work that waits on someone else, and throws first if there is no room to wait. */
  waiting<T>(work: () => Promise<T>, deadline: "paused" | "counted"): Promise<T>;
}

export interface Tally {
  /** Calls and their steps. */
  calls: number;
  /** Calls that need a grant. */
  actions: number;
  /** Actions that changed something. */
  changes: number;
  traceBytes: number;
  /** Actions that go on while the guest runs. Whoever ends the session waits for them to be recorded. */
  apart?: Set<Promise<unknown>>;
  /** Writes what the gate has held back. Whoever made the session calls it at the end. */
  settle?: () => void;
}

/** Runs `work` beside the guest, in a session that can be ended alone. The guest is not waiting, so no deadline pauses. */
export function runApart<T>(
  session: Session,
  cancelled: AbortSignal,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const { agent, tick, traceId, once, startedAt, tally, fuelLeft } = session;
  const running = work({
    agent,
    tick,
    traceId,
    once,
    startedAt,
    tally,
    fuelLeft,
    signal: AbortSignal.any([session.signal, cancelled]),
    again: (delayMs) => session.again(delayMs),
    runSql: () => Promise.reject(new AkshiError("sql_denied", "a statement cannot run while its agent does")),
    waiting: (wait) => wait(),
  });
  const all = (tally.apart ??= new Set()).add(running);
  return running.finally(() => all.delete(running));
}

export function emptyTally(): Tally {
  return { calls: 0, actions: 0, changes: 0, traceBytes: 0 };
}
