import { type Clock, isoTime } from "../common/clock.ts";
import { JOURNAL_LIMITS } from "../limits/journal.ts";
import type { Database } from "../store/database.ts";

export type JournalEntry = { seq: number; ts: string; agent: string; key?: string; payload: string };

const MIGRATIONS = [
  `CREATE TABLE journal (
     agent TEXT NOT NULL, seq INTEGER NOT NULL, ts TEXT NOT NULL, payload TEXT NOT NULL,
     PRIMARY KEY (agent, seq)) STRICT`,
  "ALTER TABLE journal ADD COLUMN key TEXT",
];

/** Each agent's append-only record. */
export class Journal {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    database.migrate("journal", MIGRATIONS);
  }

  /** Returns the entry's sequence number. */
  append(agent: string, payload: string, key?: string): number {
    const insert = this.database.sql<{ seq: number }>(
      `INSERT INTO journal SELECT :agent, coalesce(max(seq), 0) + 1, :ts, :payload, :key FROM journal WHERE agent = :agent
       RETURNING seq`,
    );
    return insert.get({ agent, ts: isoTime(this.clock()), payload, key: key ?? null })?.seq ?? 0;
  }

  read(agent: string, since: number): JournalEntry[] {
    const rows = this.database
      .sql<Omit<JournalEntry, "key"> & { key: string | null }>(
        "SELECT seq, ts, agent, key, payload FROM journal WHERE agent = ? AND seq > ? ORDER BY seq LIMIT ?",
      )
      .iterate(agent, since, JOURNAL_LIMITS.maxEntriesPerRead);
    const entries: JournalEntry[] = [];
    let chars = 0;
    for (const { key, ...entry } of rows) {
      if ((chars += entry.payload.length) > JOURNAL_LIMITS.maxCharsPerRead) break;
      entries.push(key === null ? entry : { ...entry, key });
    }
    return entries;
  }
}
