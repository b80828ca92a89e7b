import type { Database } from "../../base/store/database.ts";

export interface AppliedMutation {
  id: string;
  agent: string;
  diff: string;
  /** The config file as it was, byte for byte. */
  before: Buffer;
  after_hash: string;
}

const MIGRATIONS = [
  `CREATE TABLE mutations (
     id TEXT PRIMARY KEY, agent TEXT NOT NULL, diff TEXT NOT NULL, before BLOB NOT NULL, after_hash TEXT NOT NULL) STRICT`,
];

/** The mutations that are in force, and so can be rolled back. */
export class MutationHistory {
  constructor(private readonly database: Database) {
    database.migrate("mutations", MIGRATIONS);
  }

  add(mutation: AppliedMutation): void {
    this.database.durably(() =>
      this.database
        .sql("INSERT OR REPLACE INTO mutations VALUES (:id, :agent, :diff, :before, :after_hash)")
        .run(mutation),
    );
  }

  last(agent: string): AppliedMutation | undefined {
    return this.database
      .sql<AppliedMutation>("SELECT * FROM mutations WHERE agent = ? ORDER BY rowid DESC LIMIT 1")
      .get(agent);
  }

  remove(id: string): void {
    this.database.sql("DELETE FROM mutations WHERE id = ?").run(id);
  }
}
