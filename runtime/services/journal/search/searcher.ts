import { setImmediate as yieldTurn } from "node:timers/promises";
import { AkshiError, messageOf, toAkshiError } from "../../../base/common/errors.ts";
import { clip, plural } from "../../../base/common/strings.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import { type JournalStore, toEntry } from "../store.ts";
import { IndexFile, isDamage, textOf } from "./index-file.ts";
import type { Match } from "./index-reader.ts";
import type { Embedder, Found, SearchQuery } from "./query.ts";
import type { Ranking } from "./rank.ts";
import { Ranker } from "./ranker.ts";

const NO_EMBEDDINGS =
  "searched by keyword only. To search by meaning, run `akshi model install all-MiniLM-L6-v2`, or give a local route an embedding_model";

/** A model that cannot read this much of a text is at fault, and the text is not. */
const MIN_EMBEDDED_CHARS = 32;

/** Keeps the index up with the journal, and answers from it. An append never waits for it. */
export class Searcher {
  #index: IndexFile | undefined;
  readonly #ranker: Ranker;
  #closed = false;
  /** The batch of each topic that is being embedded, so that none is paid for twice. */
  readonly #embedding = new Map<string, Promise<void>>();

  constructor(
    private readonly path: string,
    private readonly store: JournalStore,
    private readonly warn: (message: string) => void,
  ) {
    this.#ranker = new Ranker(path);
  }

  async search(query: SearchQuery, embedder: Embedder | undefined): Promise<Found> {
    const keywordOnly = async (notice: string | null): Promise<Found> => {
      const results = this.#entries(await this.#rank({ query }));
      return { mode: "keyword", model: null, notice, results };
    };
    if (query.mode === "keyword") return keywordOnly(null);
    if (!embedder) return keywordOnly(NO_EMBEDDINGS);
    try {
      return await this.#byMeaning(query, embedder);
    } catch (error) {
      return keywordOnly(
        `searched by keyword only, as ${embedder.model} failed: ${toAkshiError(error).message}`,
      );
    }
  }

  async indexWords(): Promise<void> {
    while (this.#use((index) => index.addWords())) await yieldTurn();
  }

  /** Embeds a topic's new entries until the time is up, and returns how many are left. */
  async embed(topic: string, embedder: Embedder, untilMs = Infinity): Promise<number> {
    for (;;) {
      const done = this.#use((index) => index.embeddedTo(topic, embedder.model));
      const left = this.store.lastSeq(topic) - done;
      if (left <= 0 || performance.now() >= untilMs) return left;
      const batch =
        this.#embedding.get(topic) ??
        this.#embedBatch(topic, done, embedder).finally(() => this.#embedding.delete(topic));
      this.#embedding.set(topic, batch);
      await batch;
    }
  }

  close(): void {
    this.#closed = true;
    this.#ranker.close();
    this.#index?.close();
  }

  async #embedBatch(topic: string, after: number, embedder: Embedder): Promise<void> {
    const rows = this.store.after(topic, after, JOURNAL_LIMITS.maxEmbeddingBatch);
    const vectors = await embedStarts(
      embedder,
      rows.map((row) => embeddable(textOf(row))),
    );
    if (
      vectors.length !== rows.length ||
      vectors.some(({ length }) => !length || length !== vectors[0]?.length)
    )
      throw new AkshiError("invalid_output", "it did not give one vector of one size for each text");
    this.#use((index) => index.addVectors(topic, embedder.model, rows, vectors));
  }

  async #byMeaning(query: SearchQuery, embedder: Embedder): Promise<Found> {
    const { model } = embedder;
    const topics = query.topic ? [query.topic] : this.store.topics().map(({ topic }) => topic);
    const [vector = []] = await embedStarts(embedder, [embeddable(query.query)]);
    const untilMs = performance.now() + JOURNAL_LIMITS.maxEmbeddingWaitMs;
    let left = 0;
    for (const topic of topics) {
      this.#use((index) => index.expectModel(topic, model, vector.length));
      left += await this.embed(topic, embedder, untilMs);
    }
    // With a keyword, that is the other half of a hybrid search. Entries without a vector can only match by word.
    const fuses = left > 0 || (query.mode === "hybrid" && query.keyword === undefined);
    const matches = await this.#rank({ query, meaning: { topics, vector, withKeywords: fuses } });
    const notice =
      left > 0 ? `${plural(left, "vector")} still to be made: those entries match by keyword only` : null;
    return { mode: fuses ? "hybrid" : query.mode, model, notice, results: this.#entries(matches) };
  }

  async #rank(ranking: Ranking): Promise<Match[]> {
    await this.indexWords();
    const index = this.#index;
    try {
      return await this.#ranker.rank(ranking);
    } catch (error) {
      // Another search may have met the same damage first.
      if (index === this.#index) this.#rebuilt(error);
      await this.indexWords();
      if (ranking.meaning) throw error;
      return this.#ranker.rank(ranking);
    }
  }

  #entries(matches: Match[]): Found["results"] {
    let chars = 0;
    return matches.flatMap(({ id, score }) =>
      this.store
        .select("e.id = ?", [id])
        .filter(({ json }) => (chars += json.length) <= JOURNAL_LIMITS.maxCharsPerRead)
        .map((row) => ({ ...toEntry(row), score })),
    );
  }

  /** A damaged index is thrown away, and `work` runs again on a new one. */
  #use<T>(work: (index: IndexFile) => T): T {
    if (this.#closed) throw new AkshiError("cancelled", "the node is stopping");
    try {
      return work((this.#index ??= new IndexFile(this.path, this.store)));
    } catch (error) {
      return work(this.#rebuilt(error));
    }
  }

  #rebuilt(error: unknown): IndexFile {
    if (!isDamage(error) || this.#closed) throw error;
    this.warn(`the journal's search index is unusable (${messageOf(error)}), and is being rebuilt`);
    this.#index?.close();
    this.#index = undefined;
    IndexFile.remove(this.path);
    return (this.#index = new IndexFile(this.path, this.store));
  }
}

/** Model servers refuse an empty text. */
function embeddable(text: string): string {
  return clip(text.trim(), JOURNAL_LIMITS.maxEmbeddedChars) || "-";
}

/** Embeds as much of each text as the model takes, so that one long entry cannot hold up those after it. */
async function embedStarts(embedder: Embedder, texts: string[]): Promise<number[][]> {
  try {
    return await embedder.embed(texts);
  } catch (error) {
    if (toAkshiError(error).code !== "context_exceeded") throw error;
    // The server does not say which text was too long.
    if (texts.length > 1) {
      const half = Math.ceil(texts.length / 2);
      return [
        ...(await embedStarts(embedder, texts.slice(0, half))),
        ...(await embedStarts(embedder, texts.slice(half))),
      ];
    }
    const [text = ""] = texts;
    if (text.length <= MIN_EMBEDDED_CHARS) throw error;
    return embedStarts(embedder, [clip(text, Math.ceil(text.length / 2))]);
  }
}
