import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import Sqlite from "better-sqlite3";
import { systemCode } from "../../../base/common/errors.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import type { Body } from "../format.ts";
import type { EntryRow, JournalStore } from "../store.ts";
import { floatsOf, signsOf } from "./vectors.ts";
import { indexable, topicToken } from "./words.ts";

/** An index of any other version is rebuilt. */
const VERSION = 1;
const SCHEMA = `
  CREATE VIRTUAL TABLE words USING fts5(topic, text, content = '', tokenize = 'porter unicode61 remove_diacritics 2');
  CREATE TABLE indexed (id INTEGER NOT NULL, hash TEXT NOT NULL) STRICT;
  INSERT INTO indexed VALUES (0, '');
  CREATE TABLE embedded (topic TEXT PRIMARY KEY, model TEXT NOT NULL, size INTEGER NOT NULL, seq INTEGER NOT NULL) STRICT;
  CREATE TABLE signs (topic TEXT NOT NULL, id INTEGER NOT NULL, bits BLOB NOT NULL, PRIMARY KEY (topic, id)) STRICT, WITHOUT ROWID;
  CREATE TABLE vectors (id INTEGER PRIMARY KEY, vector BLOB NOT NULL) STRICT;
  PRAGMA user_version = ${VERSION}`;
const ROWS_PER_STEP = 500;

export class StaleIndex extends Error {}

export function isDamage(error: unknown): boolean {
  return (
    error instanceof StaleIndex ||
    /^SQLITE_(CORRUPT|NOTADB|ERROR|IOERR_SHORT_READ)/.test(systemCode(error) ?? "")
  );
}

export function textOf({ json }: EntryRow): string {
  const { key, text } = JSON.parse(json) as Body;
  return key === undefined ? text : `${key}: ${text}`;
}

/** Words and vectors, in a file that holds nothing that the journal cannot give again. */
export class IndexFile {
  readonly #sqlite: Sqlite.Database;

  constructor(
    path: string,
    private readonly store: JournalStore,
  ) {
    mkdirSync(dirname(path), { recursive: true });
    this.#sqlite = new Sqlite(path);
    try {
      this.#sqlite.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
      if (this.#sqlite.pragma("user_version", { simple: true }) === 0)
        this.#sqlite.exec(`BEGIN; ${SCHEMA}; COMMIT`);
      if (this.#sqlite.pragma("user_version", { simple: true }) !== VERSION)
        throw new StaleIndex("another version");
      const { id, hash } = this.#indexed();
      if (id > 0 && store.select("e.id = ?", [id])[0]?.hash !== hash)
        throw new StaleIndex("of another journal");
    } catch (error) {
      this.close();
      throw error;
    }
  }

  static remove(path: string): void {
    for (const suffix of ["", "-wal", "-shm"]) rmSync(path + suffix, { force: true });
  }

  /** Takes in the words of some new entries. False when there were none. */
  addWords(): boolean {
    const rows = this.store.select(
      "e.id > ? ORDER BY e.id LIMIT ?",
      [this.#indexed().id, ROWS_PER_STEP],
      JOURNAL_LIMITS.maxIndexedCharsPerStep,
    );
    const last = rows.at(-1);
    if (!last) return false;
    const insert = this.#sqlite.prepare("INSERT INTO words (rowid, topic, text) VALUES (?, ?, ?)");
    this.#sqlite.transaction(() => {
      for (const row of rows) insert.run(row.id, topicToken(row.topic), indexable(textOf(row)));
      this.#sqlite.prepare("UPDATE indexed SET id = ?, hash = ?").run(last.id, last.hash);
    })();
    return true;
  }

  /** The `seq` up to which this model has embedded a topic. */
  embeddedTo(topic: string, model: string, size?: number): number {
    const row = this.#sqlite
      .prepare<unknown[], { seq: number }>(
        "SELECT seq FROM embedded WHERE topic = ? AND model = ? AND size = coalesce(?, size)",
      )
      .get(topic, model, size ?? null);
    return row?.seq ?? 0;
  }

  /** Vectors of two models cannot be compared, so those of any other model or size are dropped first. */
  expectModel(topic: string, model: string, size: number): void {
    if (this.embeddedTo(topic, model, size) > 0) return;
    this.#sqlite.transaction(() => {
      this.#sqlite
        .prepare("DELETE FROM vectors WHERE id IN (SELECT id FROM signs WHERE topic = ?)")
        .run(topic);
      this.#sqlite.prepare("DELETE FROM signs WHERE topic = ?").run(topic);
      this.#sqlite.prepare("DELETE FROM embedded WHERE topic = ?").run(topic);
    })();
  }

  /** Does nothing unless `rows` are the topic's next. */
  addVectors(topic: string, model: string, rows: EntryRow[], vectors: number[][]): void {
    const size = vectors[0]?.length ?? 0;
    this.expectModel(topic, model, size);
    if (rows[0]?.seq !== this.embeddedTo(topic, model) + 1) return;
    const addSigns = this.#sqlite.prepare("INSERT INTO signs VALUES (?, ?, ?)");
    const addVector = this.#sqlite.prepare("INSERT INTO vectors VALUES (?, ?)");
    this.#sqlite.transaction(() => {
      vectors.forEach((vector, at) => {
        addSigns.run(topic, rows[at]?.id, signsOf(vector));
        addVector.run(rows[at]?.id, floatsOf(vector));
      });
      this.#sqlite
        .prepare("INSERT OR REPLACE INTO embedded VALUES (?, ?, ?, ?)")
        .run(topic, model, size, rows.at(-1)?.seq);
    })();
  }

  close(): void {
    this.#sqlite.close();
  }

  #indexed(): { id: number; hash: string } {
    const row = this.#sqlite.prepare<[], { id: number; hash: string }>("SELECT id, hash FROM indexed").get();
    if (!row) throw new StaleIndex("incomplete");
    return row;
  }
}
