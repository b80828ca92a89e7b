import * as host from "akshi:runtime/host@0.1.0";
import * as entries from "akshi:runtime/journal@0.1.0";
import { hostCall } from "./errors.ts";

export interface JournalEntry {
  seq: number;
  ts: string;
  agent: string;
  key?: string;
  payload: string;
  /** The key of the agent that signed it. */
  did: string;
  /** The key of the node where it was written. */
  node: string;
  signature: string;
}

/** `text` is the entry's `payload`. The best has the highest `score`. */
export type JournalMatch = JournalEntry & { text: string; score: number };

export interface JournalQuery {
  query: string;
  /** Only entries that have all of these words. */
  keyword?: string;
  mode?: "keyword" | "vector" | "hybrid";
  limit?: number;
}

export interface JournalFound {
  /** How it did search. Without embeddings that is `keyword`, and `notice` says so. */
  mode: "keyword" | "vector" | "hybrid";
  notice: string | null;
  results: JournalMatch[];
}

function journalQuery(query: JournalQuery): JournalFound {
  const found = JSON.parse(hostCall(() => entries.search(JSON.stringify(query)))) as JournalFound;
  return { ...found, results: found.results.map((match) => ({ ...match, text: match.payload })) };
}

/** The agent's append-only record. */
export const journal = {
  /** Needs `journal.write`. */
  journalAppend: (payload: string): void => hostCall(() => host.journalAppend(payload)),
  /** Appends an entry with a key, which need not be unique. Returns its `seq`. Needs `journal.write`. */
  journalInsert: (key: string, text: string): number => Number(hostCall(() => entries.insert(key, text))),
  /** The entries after `since`, up to 1,000 at a time. Needs `journal.read`. */
  journalRead: (since = 0): JournalEntry[] =>
    JSON.parse(hostCall(() => host.journalRead(BigInt(since)))) as JournalEntry[],
  /** The entries nearest in meaning, or by keyword on a node with no embeddings. Needs `journal.read`. */
  journalSearch: (query: string, limit = 10): JournalMatch[] =>
    journalQuery({ query, limit, mode: "vector" }).results,
  /** As `journalSearch`, among the entries that have `keyword`. */
  journalHybridSearch: (query: string, keyword: string, limit = 10): JournalMatch[] =>
    journalQuery({ query, keyword, limit }).results,
  /** Any search, with word of how it was done. */
  journalQuery,
};
