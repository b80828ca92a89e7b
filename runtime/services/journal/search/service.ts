import { existsSync } from "node:fs";
import { join } from "node:path";
import { toAkshiError } from "../../../base/common/errors.ts";
import type { Events } from "../../../base/common/events.ts";
import type { Config } from "../../../base/config/schema.ts";
import { NODE_NAME } from "../../../base/config/sections/agent.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import type { DataFolder } from "../../../base/store/layout.ts";
import type { Logs } from "../../../base/store/logs.ts";
import { embed } from "../../inference/answer.ts";
import { type Books, ownRequest } from "../../inference/own-request.ts";
import { mostEmbeddingTokens } from "../../inference/tokens.ts";
import type { Journal } from "../journal.ts";
import { LocalModel, modelFolder } from "./local-model.ts";
import { type Embedder, embeddingFacts, type Found, type LocalEmbedder, type SearchQuery } from "./query.ts";
import type { Searcher } from "./searcher.ts";

const INDEX_DELAY_MS = 1000;
const RETRY_MS = 60_000;

interface Parts extends Books {
  config: Config;
  folder: DataFolder;
  journal: Journal;
  events: Events;
  logs: Logs;
}

/** Journal search for a node. It loads and opens nothing until a journal is written or searched. */
export class JournalSearch {
  #searcher: Promise<Searcher> | undefined;
  #model: LocalModel | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lastFailure = "";
  readonly #behind = new Set<string>();
  readonly #closing = new AbortController();

  constructor(private readonly parts: Parts) {}

  /** `paid` is used only if the node has no embeddings of its own. By default those are recorded as the node's. */
  async search(query: SearchQuery, paid?: Embedder, recorded = this.#asNode): Promise<Found> {
    const own = this.#embedder();
    return (await this.#open()).search(query, own ? recorded(own) : paid);
  }

  /** One that is free, and keeps text on this machine: a local route's, or the installed model. */
  #embedder(): LocalEmbedder | undefined {
    const route = this.parts.config.router.routes.find(
      ({ local, embeddingModel }) => local && embeddingModel,
    );
    if (route) {
      const signal = (): AbortSignal =>
        AbortSignal.any([this.#closing.signal, AbortSignal.timeout(JOURNAL_LIMITS.maxEmbeddingMs)]);
      return {
        route,
        model: String(route.embeddingModel),
        embed: async (texts) => (await embed(route, texts, signal())).value.vectors,
      };
    }
    const folder = modelFolder(this.parts.folder);
    return existsSync(folder) ? (this.#model ??= new LocalModel(folder)) : undefined;
  }

  readonly #asNode = (embedder: LocalEmbedder): Embedder => ({
    model: embedder.model,
    embed: async (texts) => {
      const { vectors } = await ownRequest(this.parts, {
        action: "journal.embed",
        to: embedder.route ?? embedder.model,
        facts: embeddingFacts(embedder, texts),
        worstCase: mostEmbeddingTokens(texts),
        send: async () => ({ vectors: await embedder.embed(texts), bill: null }),
      });
      return vectors;
    },
  });

  /** From now on, new entries are indexed in the background. */
  follow(): void {
    const { events, journal } = this.parts;
    events.subscribe(({ type, data }) => {
      if (type === "journal") this.#indexLater(data.topic, INDEX_DELAY_MS);
    });
    // Words are quick to index when a search comes. Vectors are not.
    if (this.#embedder())
      for (const { topic } of journal.store.topics()) this.#indexLater(topic, INDEX_DELAY_MS);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#timer);
    (await this.#searcher)?.close();
    await this.#model?.close();
  }

  #open(): Promise<Searcher> {
    const { folder, journal } = this.parts;
    const path = join(folder.root, "cache", "journal-index.db");
    return (this.#searcher ??= import("./searcher.ts").then(
      ({ Searcher }) => new Searcher(path, journal.store, (message) => this.#warn(message)),
    ));
  }

  #indexLater(topic: string, delayMs: number): void {
    this.#behind.add(topic);
    if (!this.#closing.signal.aborted) this.#timer ??= setTimeout(() => void this.#index(), delayMs).unref();
  }

  async #index(): Promise<void> {
    const topics = [...this.#behind];
    this.#behind.clear();
    let delayMs = INDEX_DELAY_MS;
    try {
      const searcher = await this.#open();
      await searcher.indexWords();
      const own = this.#embedder();
      const embedder = own && this.#asNode(own);
      for (const topic of topics) {
        // In turns, so that one long journal does not keep the others waiting.
        const left = embedder ? await searcher.embed(topic, embedder, performance.now() + 10_000) : 0;
        if (left > 0) this.#behind.add(topic);
      }
      this.#lastFailure = "";
    } catch (error) {
      if (this.#closing.signal.aborted) return;
      const { detail } = toAkshiError(error);
      if (detail !== this.#lastFailure) this.#warn(`new journal entries will be indexed later: ${detail}`);
      this.#lastFailure = detail;
      for (const topic of topics) this.#behind.add(topic);
      delayMs = RETRY_MS;
    }
    this.#timer = undefined;
    for (const topic of this.#behind) this.#indexLater(topic, delayMs);
  }

  #warn(message: string): void {
    this.parts.logs.write(NODE_NAME, "warn", message);
  }
}
