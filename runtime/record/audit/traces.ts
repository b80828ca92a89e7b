import { createHash, randomBytes } from "node:crypto";
import type { Clock } from "../../base/common/clock.ts";
import type { ErrorBody } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Sliced } from "../../base/common/slices.ts";
import type { Database } from "../../base/store/database.ts";
import { excessOf, metered } from "../../base/store/usage.ts";

/** A call's row id is its tick's id times this, plus its place in the tick, so one index serves. */
export const CALLS_PER_TICK = 2 ** 20;
const ROW_OVERHEAD_BYTES = 60;
const PART_BYTES = 2 ** 18;
/** Stands in a call's row for arguments, or a result, that are in `trace_parts`. No JSON is empty. */
export const IN_PARTS = "";

export const TRACE_MIGRATIONS = [
  `CREATE TABLE trace_instances (
     id INTEGER PRIMARY KEY AUTOINCREMENT, agent TEXT NOT NULL, module TEXT NOT NULL,
     memory_limit_bytes INTEGER NOT NULL, bytes INTEGER NOT NULL DEFAULT 0) STRICT;
   CREATE TABLE trace_ticks (
     id INTEGER PRIMARY KEY, trace_id TEXT NOT NULL UNIQUE, instance INTEGER NOT NULL, agent TEXT NOT NULL,
     started INTEGER NOT NULL, entry TEXT NOT NULL, fuel_limit INTEGER NOT NULL,
     duration_ms REAL, fuel_used INTEGER, memory_bytes INTEGER, calls INTEGER, result TEXT, error TEXT) STRICT;
   CREATE INDEX trace_ticks_by_instance ON trace_ticks (instance);
   CREATE INDEX trace_ticks_by_agent ON trace_ticks (agent);
   CREATE TABLE trace_calls (
     id INTEGER PRIMARY KEY, depth INTEGER NOT NULL, name TEXT NOT NULL, target TEXT NOT NULL,
     start_ms REAL NOT NULL, duration_ms REAL NOT NULL, args TEXT, result TEXT, error TEXT, facts TEXT) STRICT`,
  "CREATE INDEX trace_instances_by_agent ON trace_instances (agent)",
  metered({
    table: "trace_instances",
    kind: "traces",
    owner: "$.agent",
    bytes: "$.bytes + 60",
    updated: "bytes",
  }),
  `CREATE TABLE trace_parts (call INTEGER NOT NULL, field TEXT NOT NULL, bytes BLOB NOT NULL) STRICT;
   CREATE INDEX trace_parts_by_call ON trace_parts (call)`,
];

/** A host call, or (below depth 0) a step of one. `args` and `result` are in the pipe's JSON. */
export interface TracedCall {
  /** Its place in the tick, in order of starting. */
  index: number;
  depth: number;
  name: string;
  target: string;
  startMs: number;
  durationMs: number;
  args?: string;
  result?: string;
  error?: ErrorBody;
  facts?: JsonObject;
}

export interface TickEnding {
  durationMs: number;
  fuelUsed: number | null;
  memoryBytes: number | null;
  calls: number;
  /** What its calls took. */
  bytes: number;
  result?: string;
  error?: ErrorBody;
}

export interface TickKey {
  id: number;
  traceId: string;
  instance: number;
}

const json = (value: object | undefined): string | null => (value ? JSON.stringify(value) : null);

/** Records every input that each instance saw, so that any of its ticks can be run again. */
export class Traces {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    database.migrate("traces", TRACE_MIGRATIONS);
  }

  beginInstance(agent: string, module: string, memoryLimitBytes: number): number {
    const insert = this.database.sql(
      "INSERT INTO trace_instances (agent, module, memory_limit_bytes) VALUES (?, ?, ?)",
    );
    return Number(insert.run(agent, module, memoryLimitBytes).lastInsertRowid);
  }

  beginTick(instance: number, agent: string, entry: string, fuelLimit: number): TickKey {
    const traceId = randomBytes(16).toString("hex");
    const { lastInsertRowid } = this.database
      .sql(
        "INSERT INTO trace_ticks (trace_id, instance, agent, started, entry, fuel_limit) VALUES (?, ?, ?, ?, ?, ?)",
      )
      .run(traceId, instance, agent, Math.round(this.clock()), entry, fuelLimit);
    return { id: Number(lastInsertRowid), traceId, instance };
  }

  /** Returns the bytes that it took. */
  addCall(tick: TickKey, call: TracedCall): number {
    const texts = [call.args ?? null, call.result ?? null, json(call.error), json(call.facts)];
    this.database
      .sql("INSERT INTO trace_calls VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
      .run(
        tick.id * CALLS_PER_TICK + call.index,
        call.depth,
        call.name,
        call.target,
        call.startMs,
        call.durationMs,
        ...texts,
      );
    return texts.reduce((sum, text) => sum + (text?.length ?? 0), ROW_OVERHEAD_BYTES + call.target.length);
  }

  /** Stores a call's large arguments or result ahead of its row, a part at a time. Gives their hash and size. */
  *addParts(
    tick: TickKey,
    index: number,
    field: "args" | "result",
    text: string,
  ): Sliced<{ hash: string; bytes: number }> {
    const [all, hash] = [Buffer.from(text), createHash("sha256")];
    const insert = this.database.sql("INSERT INTO trace_parts VALUES (?, ?, ?)");
    for (let at = 0; at < all.length; at += PART_BYTES) {
      yield;
      const part = all.subarray(at, at + PART_BYTES);
      hash.update(part);
      insert.run(tick.id * CALLS_PER_TICK + index, field, part);
    }
    return { hash: `sha256:${hash.digest("hex")}`, bytes: all.length };
  }

  endTick(
    tick: TickKey,
    { durationMs, fuelUsed, memoryBytes, calls, bytes, result, error }: TickEnding,
  ): void {
    this.database.transaction(() => {
      this.database
        .sql(
          "UPDATE trace_ticks SET duration_ms = ?, fuel_used = ?, memory_bytes = ?, calls = ?, result = ?, error = ? WHERE id = ?",
        )
        .run(durationMs, fuelUsed, memoryBytes, calls, result ?? null, json(error), tick.id);
      this.database
        .sql("UPDATE trace_instances SET bytes = bytes + ? WHERE id = ?")
        .run(bytes + (result?.length ?? 0) + 3 * ROW_OVERHEAD_BYTES, tick.instance);
    });
  }

  /** Drops whole instances: the oldest of whoever holds most, until the rest fit. `keep` may spare one that is running. */
  *prune(
    maxBytes: number,
    allowance: (agent: string) => number,
    keep: (instance: number) => boolean,
  ): Sliced {
    const next = this.database.sql<{ id: number; bytes: number }>(
      "SELECT id, bytes FROM trace_instances WHERE agent = ? AND id > ? ORDER BY id LIMIT 1",
    );
    for (const [agent, excess] of excessOf(this.database, "traces", maxBytes, allowance)) {
      let left = excess;
      for (let row = next.get(agent, 0); row && left > 0; row = next.get(agent, row.id)) {
        if (keep(row.id)) continue;
        left -= row.bytes + ROW_OVERHEAD_BYTES;
        this.#abandon(row.id);
        yield;
      }
    }
    yield* this.#deleteAbandoned();
  }

  /** From here on no reader finds any of it, so its rows can go a few at a time, even across a crash. */
  #abandon(instance: number): void {
    this.database.transaction(() => {
      this.database.sql("UPDATE trace_ticks SET instance = 0 WHERE instance = ?").run(instance);
      this.database.sql("DELETE FROM trace_instances WHERE id = ?").run(instance);
    });
  }

  *#deleteAbandoned(): Sliced {
    const next = this.database.sql<{ id: number }>("SELECT id FROM trace_ticks WHERE instance = 0 LIMIT 1");
    const calls = this.database.sql<{ id: number; bytes: number }>(
      `SELECT id, coalesce(octet_length(args), 0) + coalesce(octet_length(result), 0) AS bytes
       FROM trace_calls WHERE id >= ? AND id < ? ORDER BY id LIMIT 500`,
    );
    const parts = this.database.sql(
      "DELETE FROM trace_parts WHERE rowid IN (SELECT rowid FROM trace_parts WHERE call >= ? AND call < ? LIMIT 4)",
    );
    for (let tick = next.get(); tick; tick = next.get()) {
      const [id, first] = [tick.id, tick.id * CALLS_PER_TICK];
      while (parts.run(first, first + CALLS_PER_TICK).changes > 0) yield;
      const rows = calls.all(first, first + CALLS_PER_TICK);
      let room = 2 ** 20;
      const last = rows.find(({ bytes }) => (room -= bytes) <= 0) ?? rows[499];
      this.database.transaction(() => {
        this.database
          .sql("DELETE FROM trace_calls WHERE id BETWEEN ? AND ?")
          .run(first, last?.id ?? first + CALLS_PER_TICK - 1);
        if (!last) this.database.sql("DELETE FROM trace_ticks WHERE id = ?").run(id);
      });
      yield;
    }
  }

  /** The hashes of the modules that a replay could need. */
  modules(): string[] {
    return this.database
      .sql<{ module: string }>("SELECT DISTINCT module FROM trace_instances")
      .all()
      .map(({ module }) => module);
  }
}
