import { compatibilityForm } from "../../../base/common/normalize.ts";
import type { FeatureName } from "../../../base/config/route-profile.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";

/** Each is between 0 and 1. Stored profiles depend on these definitions and on the hash: do not change them. */
export type Features = Record<FeatureName, number>;

export interface Reading {
  features: Features;
  /** The distinct hashes of word stems, digits, marks, and each pair of them in a row. */
  words: Set<number>;
}

const FNV_START = 0x811c9dc5;
const mix = (hash: number, code: number): number => Math.imul(hash ^ code, 0x01000193);

function hashes(words: string): Set<number> {
  const hashOf = (word: string): number =>
    [...word].reduce((hash, c) => mix(hash, c.charCodeAt(0)), FNV_START);
  return new Set(words.split(/\s+/).map(hashOf));
}

const STEP_WORDS = hashes(`then after before because therefore thus hence if unless however than twice half
  remaining rest step steps first second third next finally why prove derive explain analyze analyse analysis
  compare evaluate calculate assume suppose`);
const CODE = /`|=>|[;{}]\s?$|\b(?:def|function|fn|func) \w+\(|\b(?:const|let|var) \w+ =|#include|\bSELECT\b/m;
const TOOL =
  /\b(?:tools?|apis?|invoke|function call|json|https?|sql|shell|search the web|run the command)\b/i;
const PUNCTUATION = new Set([...".,:;!?'\"‘’“”–—、。"].map((mark) => mark.charCodeAt(0)));
const STEM_CHARS = 5;
/** V8 keeps integers of 30 bits unboxed. */
const HASH_MASK = 2 ** 30 - 1;
/** The tokens at which each length category starts. */
const BUCKETS = [32, 64, 128, 512];

/** One pass over the start of the prompt. `hasTools` is whether the request offers tools. */
export function readPrompt(prompt: string, hasTools = false): Reading {
  const head = prompt.slice(0, INFERENCE_LIMITS.maxScoredChars);
  // No-break spaces and decomposed accents must not change where a prompt goes.
  const text = compatibilityForm(head).trim();
  const words = new Set<number>();
  let previous = 0;
  const note = (term: number): void => {
    words.add(term & HASH_MASK).add(mix(Math.imul(previous, 31), term) >>> 2);
    previous = term;
  };
  let wordCount = 0;
  let structured = 0;
  let steps = 0;
  for (let index = 0; index < text.length;) {
    const start = index;
    const code = text.charCodeAt(index);
    if (isLetter(code)) {
      let hash = FNV_START;
      let stem = hash;
      while (index < text.length && isLetter(text.charCodeAt(index))) {
        hash = mix(hash, text.charCodeAt(index++) | 32);
        if (index - start <= STEM_CHARS) stem = hash;
      }
      wordCount++;
      if (STEP_WORDS.has(hash)) steps++;
      note(stem);
    } else if (isDigit(code)) {
      while (index < text.length && isDigit(text.charCodeAt(index))) index++;
      structured++;
      note(mix(mix(FNV_START, 48), index - start));
    } else {
      index++;
      if (code <= 32) continue;
      if (!PUNCTUATION.has(code)) structured++;
      note(mix(FNV_START, code));
    }
  }
  const tokens = (text.length + prompt.length - head.length) / 4;
  return {
    words,
    features: {
      token_count: Math.min(1, Math.log1p(tokens) / Math.log1p(4096)),
      question_mark: Number(/[?؟]/.test(text)),
      code_marker: Number(CODE.test(text)),
      tool_hint: Number(hasTools || TOOL.test(text)),
      prompt_length_bucket: BUCKETS.filter((start) => tokens >= start).length / BUCKETS.length,
      reasoning_chain_depth: steps / (steps + 4),
      natural_language_ratio: structured === 0 ? 1 : wordCount / (wordCount + structured),
    },
  };
}

/** Past ASCII, everything but the blocks of punctuation and symbols counts as a letter. */
function isLetter(code: number): boolean {
  const lower = code | 32;
  return (lower >= 97 && lower <= 122) || (code >= 0xc0 && (code < 0x2000 || code >= 0x3040));
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}
