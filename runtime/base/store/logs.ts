import { type Clock, isoTime } from "../common/clock.ts";
import type { Events } from "../common/events.ts";
import { levelsFrom, type LogLevel } from "../common/levels.ts";
import { Redactor } from "../common/redactor.ts";
import { clip } from "../common/strings.ts";
import { AGENT_LIMITS } from "../limits/node.ts";
import type { Database } from "./database.ts";
import { type PageQuery, readPage } from "./page.ts";

export type LogEntry = { seq: number; ts: string; level: LogLevel; agent: string; message: string };

export interface LogQuery extends PageQuery {
  agent?: string;
  /** This level and above. */
  level?: LogLevel;
  /** Text that the message holds, in any case. */
  search?: string;
}

/** `total` is the bytes logged up to and including a row, so that retention need not add them up. */
const MIGRATIONS = [
  `CREATE TABLE logs (
     seq INTEGER PRIMARY KEY, ts TEXT NOT NULL, level TEXT NOT NULL, agent TEXT NOT NULL,
     total INTEGER NOT NULL, message TEXT NOT NULL) STRICT;
   CREATE INDEX logs_by_agent ON logs (agent)`,
];
const ROW_OVERHEAD_BYTES = 80;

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
        .sql(
          `INSERT INTO logs (ts, level, agent, total, message) VALUES (:ts, :level, :agent,
             coalesce((SELECT total FROM logs ORDER BY seq DESC LIMIT 1), 0) + octet_length(:message) + ${ROW_OVERHEAD_BYTES}, :message)`,
        )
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

  /** Drops the oldest. The last row stays, so that sequence numbers never start again. */
  prune(maxAgeMs: number, maxBytes: number): void {
    this.database
      .sql(
        `WITH last AS (SELECT seq, total FROM logs ORDER BY seq DESC LIMIT 1)
         DELETE FROM logs WHERE seq < coalesce(
           (SELECT seq FROM logs WHERE ts >= ? AND total > (SELECT total FROM last) - ? ORDER BY seq LIMIT 1),
           (SELECT seq FROM last))`,
      )
      .run(isoTime(this.clock() - maxAgeMs), maxBytes);
  }
}
