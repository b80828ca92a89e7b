import { type Clock, isoTime } from "../common/clock.ts";
import type { Events } from "../common/events.ts";
import { levelsFrom, type LogLevel } from "../common/levels.ts";
import { Redactor } from "../common/redactor.ts";
import type { Sliced } from "../common/slices.ts";
import { clip } from "../common/strings.ts";
import { AGENT_LIMITS } from "../limits/node.ts";
import type { Database } from "./database.ts";
import { type PageQuery, readPage } from "./page.ts";
import { excessOf, metered, sizeOf } from "./usage.ts";

export type LogEntry = { seq: number; ts: string; level: LogLevel; agent: string; message: string };

export interface LogQuery extends PageQuery {
  agent?: string;
  /** This level and above. */
  level?: LogLevel;
  /** Text that the message holds, in any case. */
  search?: string;
}

/** `total` is no longer read. Dropping it would rewrite the whole table. */
const MIGRATIONS = [
  `CREATE TABLE logs (
     seq INTEGER PRIMARY KEY, ts TEXT NOT NULL, level TEXT NOT NULL, agent TEXT NOT NULL,
     total INTEGER NOT NULL, message TEXT NOT NULL) STRICT;
   CREATE INDEX logs_by_agent ON logs (agent)`,
  metered({ table: "logs", kind: "logs", owner: "$.agent", bytes: sizeOf(80, "message") }),
];
const ROW_OVERHEAD_BYTES = 80;
const PRUNED_ROWS = 200;

export class Logs {
  readonly #kept: Set<LogLevel>;

  constructor(
    private readonly database: Database,
    private readonly events: Events,
    private readonly clock: Clock,
    level: LogLevel = "info",
    private readonly redactor = new Redactor(),
  ) {
    database.migrate("logs", MIGRATIONS);
    this.#kept = new Set(levelsFrom(level));
  }

  write(agent: string, level: LogLevel, text: string): void {
    if (!this.#kept.has(level)) return;
    const entry = {
      seq: 0,
      ts: isoTime(this.clock()),
      level,
      agent,
      message: clip(this.redactor.text(text), AGENT_LIMITS.maxLogChars),
    };
    try {
      const { lastInsertRowid } = this.database
        .sql("INSERT INTO logs (ts, level, agent, total, message) VALUES (:ts, :level, :agent, 0, :message)")
        .run(entry);
      entry.seq = Number(lastInsertRowid);
    } catch {
      // The message that the disk is full must still reach the terminal.
    }
    this.database.afterCommit(() => this.events.emit("log", entry));
  }

  read(query: LogQuery): LogEntry[] {
    return readPage(this.database, "SELECT seq, ts, level, agent, message FROM logs", query, {
      "agent = ?": query.agent,
      "level IN (SELECT value FROM json_each(?))": query.level && JSON.stringify(levelsFrom(query.level)),
      "instr(lower(message), lower(?))": query.search,
    });
  }

  /** Drops what is too old, and then the oldest of whoever holds most. The last row stays, so that `seq` never starts again. */
  *prune(maxAgeMs: number, maxBytes: number, allowance: (agent: string) => number): Sliced {
    const notLast = "seq < (SELECT max(seq) FROM logs)";
    const aged = this.database.sql(
      `DELETE FROM logs WHERE seq IN (SELECT seq FROM logs ORDER BY seq LIMIT ${PRUNED_ROWS}) AND ts < ? AND ${notLast}`,
    );
    while (aged.run(isoTime(this.clock() - maxAgeMs)).changes > 0) yield;

    const oldest = this.database.sql<{ seq: number; bytes: number }>(
      `SELECT seq, octet_length(message) + ${ROW_OVERHEAD_BYTES} AS bytes FROM logs
       WHERE agent = ? AND ${notLast} ORDER BY seq LIMIT ${PRUNED_ROWS}`,
    );
    for (const [agent, excess] of excessOf(this.database, "logs", maxBytes, allowance)) {
      for (let left = excess; left > 0; yield) {
        const rows = oldest.all(agent);
        const last = rows.find(({ bytes }) => (left -= bytes) <= 0) ?? rows.at(-1);
        if (!last) break;
        this.database.sql("DELETE FROM logs WHERE agent = ? AND seq <= ?").run(agent, last.seq);
      }
    }
  }
}

declare module "../common/events.ts" {
  interface EventTypes {
    log: LogEntry;
  }
}
