import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import Sqlite from "better-sqlite3";
import { getLoadablePath } from "sqlite-vec";
import { AkshiError, messageOf, systemCode } from "../../../base/common/errors.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import type { Body } from "../format.ts";
import type { EntryRow, JournalStore } from "../store.ts";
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

export interface Match {
  /** The entry's `id`. */
  id: number;
  score: number;
}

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

const floatsOf = (vector: number[]): Buffer => Buffer.from(Float32Array.from(vector).buffer);

/** One bit for each dimension: a thirty-second of the size, and enough to find the candidates. */
function signsOf(vector: number[]): Buffer {
  const bits = Buffer.alloc(Math.ceil(vector.length / 64) * 8);
  vector.forEach((value, at) => {
    if (value > 0) bits[at >> 3] = (bits[at >> 3] ?? 0) | (1 << (at & 7));
  });
  return bits;
}

/** Words and vectors, in a file that holds nothing that the journal cannot give again. */
export class IndexFile {
  readonly #sqlite: Sqlite.Database;
  #comparesVectors = false;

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
    const rows = this.store.select("e.id > ? ORDER BY e.id LIMIT ?", [this.#indexed().id, ROWS_PER_STEP]);
    const last = rows.at(-1);
    if (!last) return false;
    const insert = this.#sqlite.prepare("INSERT INTO words (rowid, topic, text) VALUES (?, ?, ?)");
    this.#sqlite.transaction(() => {
      for (const row of rows) insert.run(row.id, topicToken(row.topic), indexable(textOf(row)));
      this.#sqlite.prepare("UPDATE indexed SET id = ?, hash = ?").run(last.id, last.hash);
    })();
    return true;
  }

  /** By BM25, the best first. */
  matching(topic: string | undefined, phrases: string[], join: "AND" | "OR", limit: number): Match[] {
    if (phrases.length === 0) return [];
    const words = `text: (${phrases.join(` ${join} `)})`;
    return this.#sqlite
      .prepare<unknown[], Match>(
        `SELECT * FROM (SELECT rowid AS id, -bm25(words, 0, 1) AS score FROM words WHERE words MATCH ? ORDER BY rowid DESC LIMIT ?)
         ORDER BY score DESC, id DESC LIMIT ?`,
      )
      .all(
        topic ? `topic: ${topicToken(topic)} AND ${words}` : words,
        JOURNAL_LIMITS.maxRankedMatches,
        limit,
      );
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

  /** By cosine similarity, the best first; of all a topic's entries, or of those `among`. */
  nearest(topic: string, vector: number[], limit: number, among?: number[]): Match[] {
    if (!this.#comparesVectors) this.#loadVectorFunctions();
    const filter = among ? "AND id IN (SELECT value FROM json_each(:among))" : "";
    return this.#sqlite
      .prepare<object, Match>(
        `SELECT id, coalesce(1 - vec_distance_cosine(vector, :floats), 0) AS score FROM vectors WHERE id IN (
           SELECT id FROM signs WHERE topic = :topic ${filter}
           ORDER BY vec_distance_hamming(vec_bit(bits), vec_bit(:signs)) LIMIT :exact)
         ORDER BY score DESC, id DESC LIMIT :limit`,
      )
      .all({
        ...{ topic, limit, floats: floatsOf(vector), signs: signsOf(vector) },
        ...{ exact: JOURNAL_LIMITS.maxExactVectors, among: JSON.stringify(among ?? []) },
      });
  }

  close(): void {
    this.#sqlite.close();
  }

  #loadVectorFunctions(): void {
    try {
      this.#sqlite.loadExtension(getLoadablePath());
      this.#comparesVectors = true;
    } catch (error) {
      // SQLite's own error would pass for damage.
      throw new AkshiError("inference_unavailable", `sqlite-vec does not load here (${messageOf(error)})`);
    }
  }

  #indexed(): { id: number; hash: string } {
    const row = this.#sqlite.prepare<[], { id: number; hash: string }>("SELECT id, hash FROM indexed").get();
    if (!row) throw new StaleIndex("incomplete");
    return row;
  }
}
