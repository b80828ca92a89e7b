import type { Clock } from "../../base/common/clock.ts";
import { NOTIFY_LIMITS } from "../../base/limits/notify.ts";
import type { Database } from "../../base/store/database.ts";
import type { Notice } from "./notice.ts";

/** A sent notice keeps its row, without its text, so that the same news is not sent twice. */
const MIGRATIONS = [
  `CREATE TABLE notify_outbox (
     seq INTEGER PRIMARY KEY AUTOINCREMENT, channel TEXT NOT NULL, id TEXT NOT NULL, created INTEGER NOT NULL,
     notice TEXT, UNIQUE (channel, id)) STRICT;
   CREATE INDEX notify_unsent ON notify_outbox (channel, seq) WHERE notice IS NOT NULL;
   CREATE TABLE notify_cursors (channel TEXT PRIMARY KEY, finding_seq INTEGER NOT NULL) STRICT`,
];

/** One channel's notices on disk. */
export class Outbox {
  #unsent: number;

  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
    private readonly channel: string,
  ) {
    database.migrate("notify", MIGRATIONS);
    const count = "SELECT count(*) AS count FROM notify_outbox WHERE channel = ? AND notice IS NOT NULL";
    this.#unsent = database.sql<{ count: number }>(count).get(channel)?.count ?? 0;
  }

  get unsent(): number {
    return this.#unsent;
  }

  /** The last finding that the channel has considered. Undefined for a new channel. */
  get cursor(): number | undefined {
    return this.database
      .sql<{ finding_seq: number }>("SELECT finding_seq FROM notify_cursors WHERE channel = ?")
      .get(this.channel)?.finding_seq;
  }

  advance(findingSeq: number): void {
    this.database.sql("INSERT OR REPLACE INTO notify_cursors VALUES (?, ?)").run(this.channel, findingSeq);
  }

  add(notice: Notice): void {
    const now = this.clock();
    this.database
      .sql("DELETE FROM notify_outbox WHERE channel = ? AND id = ? AND notice IS NULL AND created < ?")
      .run(this.channel, notice.id, now - NOTIFY_LIMITS.keepMs);
    this.#unsent += this.database
      .sql("INSERT OR IGNORE INTO notify_outbox (channel, id, created, notice) VALUES (?, ?, ?, ?)")
      .run(this.channel, notice.id, now, JSON.stringify(notice)).changes;
  }

  withdraw(id: string): void {
    this.#unsent -= this.database
      .sql("DELETE FROM notify_outbox WHERE channel = ? AND id = ? AND notice IS NOT NULL")
      .run(this.channel, id).changes;
  }

  oldest(limit: number): { seq: number; notice: Notice }[] {
    const rows = this.database
      .sql<{ seq: number; notice: string }>(
        "SELECT seq, notice FROM notify_outbox WHERE channel = ? AND notice IS NOT NULL ORDER BY seq LIMIT ?",
      )
      .all(this.channel, limit);
    // An addition that was rolled back has been counted all the same.
    if (rows.length < limit) this.#unsent = rows.length;
    return rows.map(({ seq, notice }) => ({ seq, notice: JSON.parse(notice) as Notice }));
  }

  markSent(throughSeq: number): void {
    this.#unsent -= this.database
      .sql("UPDATE notify_outbox SET notice = NULL WHERE channel = ? AND notice IS NOT NULL AND seq <= ?")
      .run(this.channel, throughSeq).changes;
  }

  /** Drops what is too old, and gives how many of those were never sent. */
  expire(): number {
    const lost = this.database
      .sql<{ unsent: number }>(
        "DELETE FROM notify_outbox WHERE channel = ? AND created < ? RETURNING notice IS NOT NULL AS unsent",
      )
      .all(this.channel, this.clock() - NOTIFY_LIMITS.keepMs)
      .filter(({ unsent }) => unsent).length;
    this.#unsent -= lost;
    return lost;
  }
}
