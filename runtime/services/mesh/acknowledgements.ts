import type { JournalStore, Writer } from "../journal/store.ts";
import type { Answer } from "./protocol.ts";

const MIGRATIONS = [
  `CREATE TABLE mesh_acknowledgements (
     peer TEXT NOT NULL, writer TEXT NOT NULL, held INTEGER NOT NULL, wish TEXT NOT NULL,
     PRIMARY KEY (peer, writer)) STRICT, WITHOUT ROWID`,
];

/** A writer of which a peer lacks some entries. `wish` is null until the peer has been asked. */
export type Arrears = Writer & { held: number; wish: Answer["wish"] | null };

/** What each peer last said that it holds. */
export class Acknowledgements {
  constructor(private readonly store: JournalStore) {
    store.database.migrate("mesh_acknowledgements", MIGRATIONS);
  }

  /** Without a `wish`, the earlier one stands. Nothing is written when nothing has changed. */
  record(peer: string, writer: string, held: number, wish: Answer["wish"] | null): void {
    this.store.database
      .sql(
        `INSERT INTO mesh_acknowledgements VALUES (:peer, :writer, :held, coalesce(:wish, 'send'))
         ON CONFLICT DO UPDATE SET held = :held, wish = coalesce(:wish, wish) WHERE held != :held OR wish != :wish`,
      )
      .run({ peer, writer, held, wish });
  }

  arrears(peer: string): Arrears[] {
    return this.store.database
      .sql<Arrears>(
        `SELECT w.*, coalesce(held, 0) AS held, wish FROM journal_writers w
         LEFT JOIN mesh_acknowledgements ON peer = ? AND writer = w.id WHERE count > coalesce(held, 0)`,
      )
      .all(peer);
  }
}
