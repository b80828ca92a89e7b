import { isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { exactJson, type Json, type JsonObject } from "../../base/common/json.ts";
import type { Database } from "../../base/store/database.ts";
import { CALLS_PER_TICK, IN_PARTS, TRACE_MIGRATIONS } from "./traces.ts";

type Failure = { code: string; detail: string };

export type TraceSummary = {
  trace_id: string;
  agent: string;
  started_at: string;
  /** The export that was called. */
  entry: string;
  /** Null while it runs, and for ever if the node died meanwhile. */
  duration_ms: number | null;
  /** Null when the sandbox was killed. */
  fuel_used: number | null;
  memory_bytes: number | null;
  call_count: number | null;
  error: Failure | null;
};

export type TraceCall = {
  /** Its place in the tick, by which a receipt names it. Recordings of release 0.1.0 have none. */
  index?: number;
  /** 0 for the guest's own call; more for its retries, redirects and fallbacks. */
  depth: number;
  name: string;
  target: string;
  start_ms: number;
  duration_ms: number;
  /** Bytes are `{"$bytes": base64}`. */
  args: Json;
  result: Json;
  error: Failure | null;
  facts: JsonObject | null;
};

export type Trace = TraceSummary & {
  module_hash: string;
  fuel_limit: number;
  input: { path: string[]; args: Json[] };
  result: Json;
  calls: TraceCall[];
};

/** All that one instance saw, up to and including one tick. `replay --save` stores it as it is. */
export type Recording = {
  type: "akshi.recording";
  version: 1;
  memory_limit_bytes: number;
  ticks: Trace[];
};

interface TickRow extends Pick<
  Trace,
  "trace_id" | "agent" | "duration_ms" | "fuel_used" | "fuel_limit" | "memory_bytes"
> {
  id: number;
  instance: number;
  started: number;
  entry: string;
  calls: number | null;
  result: string | null;
  error: string | null;
  module: string;
  memory_limit_bytes: number;
}

type CallRow = Omit<TraceCall, "args" | "result" | "error" | "facts"> &
  Record<"args" | "result" | "error" | "facts", string | null>;

const TICKS = `SELECT tick.*, module, memory_limit_bytes
  FROM trace_ticks AS tick CROSS JOIN trace_instances ON trace_instances.id = instance`;

const parsed = <T>(text: string | null): T | null => (text === null ? null : (exactJson(text) as T));

export class TraceReader {
  constructor(private readonly database: Database) {
    database.migrate("traces", TRACE_MIGRATIONS);
  }

  /** The latest ticks, oldest first. */
  list({ agent, limit }: { agent?: string; limit: number }): TraceSummary[] {
    const where = agent === undefined ? "" : "WHERE tick.agent = @agent";
    const rows = this.database
      .sql<TickRow>(`${TICKS} ${where} ORDER BY tick.id DESC LIMIT @limit`)
      .all({ agent, limit });
    return rows.reverse().map(summary);
  }

  /** `id` may be any start of a trace id that only one trace has. */
  read(id: string): Trace {
    return this.#withCalls(this.#find(id));
  }

  /** With no arguments and no results, which can come to hundreds of megabytes. */
  outline(id: string): Trace {
    return this.#withCalls(this.#find(id), "NULL AS args, NULL AS result");
  }

  recording(id: string): Recording {
    const last = this.#find(id);
    if (last.module === "")
      throw new AkshiError(
        "invalid_argument",
        "that trace is of a plan or a client, not of a component, so there is nothing to run again",
      );
    const rows = this.database
      .sql<TickRow>(`${TICKS} WHERE instance = ? AND tick.id <= ? ORDER BY tick.id`)
      .all(last.instance, last.id);
    return {
      type: "akshi.recording",
      version: 1,
      memory_limit_bytes: last.memory_limit_bytes,
      ticks: rows.map((row) => this.#withCalls(row)),
    };
  }

  #find(id: string): TickRow {
    const prefix = id.toLowerCase();
    const [row, other] = this.database
      .sql<TickRow>(`${TICKS} WHERE trace_id BETWEEN ? AND ? LIMIT 2`)
      .all(prefix, `${prefix}g`);
    if (other)
      throw new AkshiError(
        "invalid_argument",
        `several traces start with ${JSON.stringify(id)}. Give more of the id.`,
      );
    if (row) return row;
    throw new AkshiError(
      "not_found",
      `there is no trace ${JSON.stringify(id)}. \`akshi logs --traces\` lists them; old ones go when they pass trace_max_size_mb.`,
    );
  }

  #withCalls(row: TickRow, content = "args, result"): Trace {
    const calls = this.database
      .sql<CallRow>(
        `SELECT id % ${CALLS_PER_TICK} AS "index", depth, name, target, start_ms, duration_ms, ${content}, error, facts
         FROM trace_calls WHERE id >= ? AND id < ? ORDER BY id`,
      )
      .all(row.id * CALLS_PER_TICK, (row.id + 1) * CALLS_PER_TICK);
    return {
      ...summary(row),
      module_hash: `sha256:${row.module}`,
      fuel_limit: row.fuel_limit,
      input: JSON.parse(row.entry) as Trace["input"],
      result: parsed(row.result),
      calls: calls.map((call) => ({
        ...call,
        args: parsed(this.#whole(row, call, "args")),
        result: parsed(this.#whole(row, call, "result")),
        error: parsed(call.error),
        facts: parsed(call.facts),
      })),
    };
  }

  #whole({ id }: TickRow, call: CallRow, field: "args" | "result"): string | null {
    if (call[field] !== IN_PARTS) return call[field];
    const parts = this.database
      .sql<{ bytes: Buffer }>("SELECT bytes FROM trace_parts WHERE call = ? AND field = ? ORDER BY rowid")
      .all(id * CALLS_PER_TICK + Number(call.index), field);
    return Buffer.concat(parts.map(({ bytes }) => bytes)).toString();
  }
}

function summary({
  trace_id,
  agent,
  started,
  entry,
  duration_ms,
  fuel_used,
  memory_bytes,
  calls,
  error,
}: TickRow): TraceSummary {
  return {
    trace_id,
    agent,
    started_at: isoTime(started),
    entry: (JSON.parse(entry) as Trace["input"]).path.join("."),
    duration_ms,
    fuel_used,
    memory_bytes,
    call_count: calls,
    error: parsed(error),
  };
}
