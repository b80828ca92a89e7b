import * as host from "akshi:runtime/host@0.1.0";
import * as entries from "akshi:runtime/journal@0.1.0";
import { hostCall } from "./errors.ts";

export interface JournalEntry {
  seq: number;
  ts: string;
  agent: string;
  key?: string;
  payload: string;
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
};
