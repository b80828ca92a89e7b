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
  /** Writes what the gate has held back. Whoever made the session calls it at the end. */
  settle?: () => void;
}

export function emptyTally(): Tally {
  return { calls: 0, actions: 0, changes: 0, traceBytes: 0 };
}
