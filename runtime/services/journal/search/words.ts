/** Text as FTS5 is given it. A query is only ever words: nothing in it is syntax. */
import { sha256Hex } from "../../../base/common/hash.ts";
import { compatibilityForm } from "../../../base/common/normalize.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";

const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/gu;
/** One character can normalize to eighteen. */
const MAX_EXPANDED_CHARS = 2 * JOURNAL_LIMITS.maxEntryChars;

/** In scripts without spaces, each character is a word, so that any run of them is found as a phrase. */
export function indexable(text: string): string {
  return compatibilityForm(text).slice(0, MAX_EXPANDED_CHARS).replace(UNSPACED, " $& ").replaceAll("\0", " ");
}

export function topicToken(topic: string): string {
  return `t${sha256Hex(topic).slice(0, 16)}0`;
}

export function phrasesOf(query: string): string[] {
  const words = new Set(query.split(/\s+/).filter((word) => /[\p{L}\p{N}]/u.test(word)));
  return [...words]
    .slice(0, JOURNAL_LIMITS.maxQueryWords)
    .map((word) => `"${indexable(word).replaceAll('"', " ")}"`);
}
