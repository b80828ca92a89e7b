import * as host from "akshi:runtime/host@0.1.0";
import { hostCall } from "./errors.ts";

export interface JournalEntry {
  seq: number;
  ts: string;
  agent: string;
  payload: string;
}

/** The agent's append-only record. */
export const journal = {
  /** Needs `journal.write`. */
  journalAppend: (payload: string): void => hostCall(() => host.journalAppend(payload)),
  /** The entries after `since`, up to 1,000 at a time. Needs `journal.read`. */
  journalRead: (since = 0): JournalEntry[] =>
    JSON.parse(hostCall(() => host.journalRead(BigInt(since)))) as JournalEntry[],
};
