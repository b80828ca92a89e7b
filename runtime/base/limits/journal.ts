/** The journal */
export const JOURNAL_LIMITS = {
  /** One entry's text. */
  maxEntryChars: 256 * 1024,
  /** One entry's key. */
  maxKeyChars: 1024,
  /** Entries that one read returns. Read again from the last `seq` for more. */
  maxEntriesPerRead: 1000,
  /** Text that one read or search returns. */
  maxCharsPerRead: 4 * 1024 * 1024,
  /** A search's query. */
  maxQueryChars: 4096,
  /** Words of a query that keyword search looks for. */
  maxQueryWords: 32,
  /** One search of the index, which runs in a process of its own. */
  maxSearchMs: 3000,
  /** Searches of one journal that wait for their turn. */
  maxWaitingSearches: 256,
  /** Text that is indexed before the node turns to other work. */
  maxIndexedCharsPerStep: 128 * 1024,
  /** Results of one search. */
  maxResults: 100,
  /** Keyword matches that are ranked. Of more, the newest are. */
  maxRankedMatches: 5000,
  /** Vectors that are compared exactly. Of more, the nearest by their signs are. */
  maxExactVectors: 1000,
  /** The start of an entry that is embedded. Keyword search covers all of it. */
  maxEmbeddedChars: 2000,
  /** Entries that are embedded in one request. */
  maxEmbeddingBatch: 32,
  /** How long a search goes on embedding new entries before it answers with what it has. */
  maxEmbeddingWaitMs: 3000,
  /** How long the embedding of one batch may take. */
  maxEmbeddingMs: 60_000,
  /** Each download of `model install all-MiniLM-L6-v2`. */
  maxInstallMs: 900_000,
};
