import { AkshiError, type ErrorBody, toAkshiError } from "../../base/common/errors.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Traces } from "../../record/audit/traces.ts";
import { toWire } from "../sandbox/wire.ts";
import { emptyTally, type Session } from "./session.ts";

export interface Visit {
  agent: AgentConfig;
  /** Names the door in the trace. */
  door: string;
  signal: AbortSignal;
}

/** Runs `work` as an agent but in no sandbox, so that its calls meet the same gate and leave the same records. */
export async function throughFrontDoor<T>(
  { traces }: { traces: Traces },
  { agent, door, signal }: Visit,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const instance = traces.beginInstance(agent.name, "", 0);
  const tick = traces.beginTick(instance, agent.name, toWire({ path: [door], args: [] }), 0);
  const session: Session = {
    agent,
    signal,
    tick,
    traceId: tick.traceId,
    startedAt: performance.now(),
    tally: emptyTally(),
    once: false,
    fuelLeft: null,
    again: () => undefined,
    runSql: () => Promise.reject(new AkshiError("sql_denied", "only the agent itself can use its database")),
    waiting: (wait) => wait(),
  };
  let error: ErrorBody | undefined;
  try {
    return await work(session);
  } catch (thrown) {
    error = toAkshiError(thrown).toJSON();
    throw thrown;
  } finally {
    session.tally.settle?.();
    const { calls, traceBytes: bytes } = session.tally;
    traces.endTick(tick, {
      durationMs: performance.now() - session.startedAt,
      fuelUsed: null,
      memoryBytes: null,
      calls,
      bytes,
      error,
    });
  }
}
