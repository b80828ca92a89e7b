import Sqlite from "better-sqlite3";
import { getLoadablePath } from "sqlite-vec";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import { floatsOf, signsOf } from "./vectors.ts";
import { topicToken } from "./words.ts";

export interface Match {
  /** The entry's `id`. */
  id: number;
  score: number;
}

/** The index's queries. Only the search process may run them: an agent chooses how long they take. */
export class IndexReader {
  readonly #sqlite: Sqlite.Database;
  #comparesVectors = false;

  constructor(path: string) {
    this.#sqlite = new Sqlite(path, { readonly: true });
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
        topic,
        limit,
        floats: floatsOf(vector),
        signs: signsOf(vector),
        exact: JOURNAL_LIMITS.maxExactVectors,
        among: JSON.stringify(among ?? []),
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
}
