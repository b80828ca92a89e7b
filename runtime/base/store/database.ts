import Sqlite from "better-sqlite3";
import { AkshiError, toAkshiError } from "../common/errors.ts";
import type { Sliced } from "../common/slices.ts";

export type Statement<Row> = Sqlite.Statement<unknown[], Row>;

/** The layout of `schema_versions`, which in turn holds the version of each store in the file. */
const FILE_VERSION = 1;

/**
 * One of the node's SQLite files. Several stores share it, so that one transaction can hold an
 * action and its receipt; each store versions its own tables with `migrate`.
 */
export class Database {
  readonly #sqlite: Sqlite.Database;
  readonly #statements = new Map<string, Statement<unknown>>();
  readonly #transaction: Sqlite.Transaction<(work: () => unknown) => unknown>;
  #afterCommit: (() => void)[] = [];

  constructor(readonly path: string) {
    try {
      this.#sqlite = new Sqlite(path, { timeout: 10_000 });
      this.#transaction = this.#sqlite.transaction((work) => work());
      this.#setUp();
    } catch (error) {
      const { code, detail } = toAkshiError(error);
      throw new AkshiError(code, `${path}: ${detail}`);
    }
  }

  #setUp(): void {
    const version = this.#sqlite.pragma("user_version", { simple: true }) as number;
    if (version > FILE_VERSION) throw fromNewerRelease("this file", version, FILE_VERSION);
    if (version === 0) {
      this.#sqlite
        .exec(`PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
        CREATE TABLE IF NOT EXISTS schema_versions (store TEXT PRIMARY KEY, version INTEGER NOT NULL);
        PRAGMA user_version = ${FILE_VERSION}`);
    }
    // NORMAL survives a killed process. `durably` also survives a power cut.
    this.#sqlite.exec("PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 16777216");
    // Otherwise a row that REPLACE deletes would stay counted in its owner's storage.
    this.#sqlite.exec("PRAGMA recursive_triggers = ON");
  }

  /** Brings a store's tables up to date. Append to `steps`; a released step never changes. */
  migrate(store: string, steps: readonly string[]): void {
    const stored = (): number =>
      this.sql<{ version: number }>("SELECT version FROM schema_versions WHERE store = ?").get(store)
        ?.version ?? 0;
    const version = stored();
    if (version > steps.length) throw fromNewerRelease(`"${store}" in ${this.path}`, version, steps.length);
    if (version === steps.length) return;
    this.transaction(() => {
      for (const step of steps.slice(stored())) this.#sqlite.exec(step);
      this.sql("INSERT OR REPLACE INTO schema_versions VALUES (?, ?)").run(store, steps.length);
    });
  }

  /** A prepared statement, cached by its text. */
  sql<Row = unknown>(text: string): Statement<Row> {
    let statement = this.#statements.get(text);
    if (!statement) this.#statements.set(text, (statement = this.#sqlite.prepare(text)));
    return statement as Statement<Row>;
  }

  /** Runs `work` atomically. Inside another transaction it is a savepoint. */
  transaction<T>(work: () => T): T {
    const outermost = !this.#sqlite.inTransaction;
    const waiting = this.#afterCommit.length;
    let result: T;
    try {
      result = this.#transaction.immediate(work) as T;
    } catch (error) {
      this.#afterCommit.length = waiting;
      throw error;
    }
    if (outermost) for (const callback of this.#afterCommit.splice(0)) callback();
    return result;
  }

  /** A transaction that is synced to disk before it returns. Nested in another `durably`, it joins it. */
  durably<T>(work: () => T): T {
    if (this.#sqlite.inTransaction) return this.transaction(work);
    this.#sqlite.pragma("synchronous = FULL");
    try {
      return this.transaction(work);
    } finally {
      this.#sqlite.pragma("synchronous = NORMAL");
    }
  }

  /** Runs `callback` once the open transaction commits, and never if it rolls back. */
  afterCommit(callback: () => void): void {
    if (this.#sqlite.inTransaction) this.#afterCommit.push(callback);
    else callback();
  }

  /** For a reader with a connection of its own: from now on it sees the file as it is at its next read. */
  holdStill(): void {
    this.#sqlite.exec("BEGIN");
  }

  /** Gives the pages of deleted rows back to the file system. */
  *shrink(): Sliced {
    const free = (): number => this.#sqlite.pragma("freelist_count", { simple: true }) as number;
    for (let rounds = Math.ceil(free() / 256); rounds > 0; rounds--) {
      this.#sqlite.exec("PRAGMA incremental_vacuum(256)");
      yield;
    }
  }

  close(): void {
    this.#sqlite.close();
  }
}

function fromNewerRelease(what: string, found: number, known: number): AkshiError {
  return new AkshiError(
    "storage_error",
    `${what} has format ${found}, but this release knows formats up to ${known}: upgrade Akshi`,
  );
}
