import { AkshiError } from "../../base/common/errors.ts";
import type { Sliced } from "../../base/common/slices.ts";
import { clip } from "../../base/common/strings.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import type { Database } from "../../base/store/database.ts";
import { metered, sizeOf } from "../../base/store/usage.ts";
import type { TaskRow, TaskState } from "./task.ts";

/** The trigger keeps states moving forward, whatever code writes them. */
const MIGRATIONS = [
  `CREATE TABLE tasks (
     seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, sender TEXT NOT NULL, recipient TEXT NOT NULL,
     status TEXT NOT NULL DEFAULT 'pending', holder TEXT, ends_with_tick INTEGER NOT NULL DEFAULT 0,
     attempts INTEGER NOT NULL DEFAULT 0, losses INTEGER NOT NULL DEFAULT 0, depth INTEGER NOT NULL DEFAULT 0,
     wakes_sender INTEGER NOT NULL DEFAULT 0, key TEXT, timeout_ms INTEGER, deadline INTEGER,
     created INTEGER NOT NULL, started INTEGER, ended INTEGER, batch TEXT, name TEXT, needs TEXT,
     released INTEGER NOT NULL DEFAULT 0, retry_of TEXT,
     remote TEXT, bytes INTEGER NOT NULL, progress TEXT, error TEXT, feedback TEXT, context TEXT,
     input TEXT NOT NULL, output TEXT) STRICT;
   CREATE INDEX tasks_open ON tasks (recipient, holder, seq, bytes) WHERE ended IS NULL;
   CREATE INDEX tasks_due ON tasks (deadline) WHERE ended IS NULL AND deadline IS NOT NULL;
   CREATE INDEX tasks_ended ON tasks (ended) WHERE ended IS NOT NULL;
   CREATE INDEX tasks_in_batch ON tasks (batch, name) WHERE batch IS NOT NULL;
   CREATE UNIQUE INDEX tasks_by_key ON tasks (sender, key) WHERE key IS NOT NULL;
   CREATE TRIGGER tasks_move_forward BEFORE UPDATE ON tasks
     WHEN old.ended IS NOT NULL OR (old.status = 'running' AND new.status = 'pending')
     BEGIN SELECT raise(ABORT, 'a task cannot go back to an earlier state'); END`,
  metered({
    table: "tasks",
    name: "task_input",
    kind: "tasks",
    owner: "$.sender",
    bytes: sizeOf(300, "input", "context", "key"),
    updated: "input",
  }),
  metered({
    table: "tasks",
    name: "task_output",
    kind: "tasks",
    owner: "$.recipient",
    bytes: sizeOf(0, "output", "progress", "error"),
    updated: "output, progress, error",
  }),
];

export interface TaskQuery {
  status?: TaskState;
  /** The recipient. */
  agent?: string;
  from?: string;
  batch?: string;
  /** The `id` of its context. */
  context?: string;
  /** Changed at or after this time. */
  changedMs?: number;
  since?: number;
  before?: number;
}

const FILTERS: Record<keyof TaskQuery, string> = {
  status: "status = ?",
  agent: "recipient = ?",
  from: "sender = ?",
  batch: "batch = ?",
  context: "coalesce(context ->> 'id', id) = ?",
  changedMs: "coalesce(ended, started, created) >= ?",
  since: "seq > ?",
  before: "seq < ?",
};

function conditions(query: TaskQuery): [where: string, values: unknown[]] {
  const given = (Object.keys(FILTERS) as (keyof TaskQuery)[]).filter((key) => query[key] !== undefined);
  return [given.map((key) => FILTERS[key]).join(" AND ") || "true", given.map((key) => query[key])];
}

/** The table of tasks. `Tasks` decides what may change in it. */
export class TaskStore {
  constructor(private readonly database: Database) {
    database.migrate("tasks", MIGRATIONS);
  }

  /** `where` is SQL that this program wrote, with a `?` for each value. */
  select(where: string, ...values: unknown[]): TaskRow[] {
    return this.database.sql<TaskRow>(`SELECT * FROM tasks WHERE ${where}`).all(...values);
  }

  /** As `select`, but it stops before the payloads pass `maxBytes`. */
  selectUpTo(maxBytes: number, where: string, ...values: unknown[]): TaskRow[] {
    const rows: TaskRow[] = [];
    let room = maxBytes;
    for (const row of this.database.sql<TaskRow>(`SELECT * FROM tasks WHERE ${where}`).iterate(...values)) {
      room -= row.bytes + (row.output?.length ?? 0) + (row.context?.length ?? 0);
      if (room < 0 && rows.length > 0) break;
      rows.push(row);
    }
    return rows;
  }

  get(id: string): TaskRow {
    const [row] = this.select("id = ?", id);
    if (!row) throw noSuchTask(id);
    return row;
  }

  /** Oldest first. With `latest`, the last that match. */
  list(query: TaskQuery, limit: number, latest: boolean): TaskRow[] {
    const [where, values] = conditions(query);
    const order = `ORDER BY seq ${latest ? "DESC" : "ASC"} LIMIT ?`;
    const rows = this.selectUpTo(TASK_LIMITS.maxPageBytes, `${where} ${order}`, ...values, limit);
    return latest ? rows.reverse() : rows;
  }

  count(query: TaskQuery): number {
    const [where, values] = conditions(query);
    const counted = this.database.sql<{ count: number }>(
      `SELECT count(*) AS count FROM tasks WHERE ${where}`,
    );
    return counted.get(...values)?.count ?? 0;
  }

  /** The unfinished tasks of one recipient. */
  queued(recipient: string): { count: number; bytes: number } {
    return this.database
      .sql("SELECT count(*) AS count, total(bytes) AS bytes FROM tasks WHERE ended IS NULL AND recipient = ?")
      .get(recipient) as { count: number; bytes: number };
  }

  insert(fields: Partial<TaskRow>): TaskRow {
    const columns = Object.keys(fields);
    const values = columns.map((column) => `:${column}`);
    return this.database
      .sql(`INSERT INTO tasks (${columns}) VALUES (${values}) RETURNING *`)
      .get(fields) as TaskRow;
  }

  update(row: TaskRow, changes: Partial<TaskRow>): TaskRow {
    const assignments = Object.keys(changes).map((column) => `${column} = :${column}`);
    this.database.sql(`UPDATE tasks SET ${assignments} WHERE seq = :seq`).run({ ...changes, seq: row.seq });
    return { ...row, ...changes };
  }

  /** Drops finished tasks, except those whose outputs an unfinished batch may still need. */
  *prune(endedBeforeMs: number): Sliced {
    const oldestKept = this.database
      .sql<{ ended: number }>(
        "SELECT ended FROM tasks WHERE ended IS NOT NULL ORDER BY ended DESC LIMIT 1 OFFSET ?",
      )
      .get(TASK_LIMITS.maxKept - 1);
    const drop = this.database.sql(
      `DELETE FROM tasks WHERE seq IN (SELECT seq FROM tasks WHERE ended < ?
         AND (batch IS NULL OR batch NOT IN (SELECT batch FROM tasks WHERE ended IS NULL AND batch IS NOT NULL)) LIMIT 25)`,
    );
    while (drop.run(Math.max(endedBeforeMs, oldestKept?.ended ?? 0)).changes > 0) yield;
  }
}

export function noSuchTask(id: string): AkshiError {
  return new AkshiError("not_found", `there is no task ${JSON.stringify(clip(id, 100))}`);
}
