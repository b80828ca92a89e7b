import { COMMON_LIMITS } from "../limits/common.ts";
import { AkshiError, messageOf } from "./errors.ts";

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json | undefined;
}

/**
 * A number whose digits a double would change, such as a 64-bit id. Any `JSON.stringify`, a library's too,
 * writes it as it was read. It stands where the type `Json` says `number`.
 */
export class ExactNumber {
  readonly #digits: string;

  constructor(digits: string) {
    this.#digits = digits;
  }

  toString(): string {
    return this.#digits;
  }

  toJSON(): unknown {
    return (JSON as WithRaw).rawJSON?.(this.#digits);
  }
}

type WithRaw = typeof JSON & { rawJSON?(text: string): unknown };

/**
 * A polyfill of `JSON.rawJSON` for numbers. Node 20 has V8's own behind a flag,
 * but that one garbles a short number once the output holds a character beyond Latin-1.
 */
function provideRawJson(): void {
  const { stringify } = JSON;
  let mark: string | undefined;
  let [writing, made] = [0, 0];
  Object.assign(JSON, {
    rawJSON: (text: string) =>
      writing > 0 ? (made++, (mark ??= crypto.randomUUID()) + text) : { rawJSON: text },
    stringify(...args: Parameters<typeof stringify>) {
      const before = made;
      writing++;
      try {
        const text = stringify(...args);
        return made === before ? text : text?.replace(new RegExp(`"${mark}([^"]*)"`, "g"), "$1");
      } finally {
        writing--;
      }
    },
  });
}

if (!(JSON as WithRaw).rawJSON) provideRawJson();

export function isObject(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  );
}

/** Parses JSON from outside that we use ourselves, with every number a double. `what` names it in the error. */
export function parseJson(text: string, what: string): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw new AkshiError(
      "invalid_argument",
      `${what} is not valid JSON (${withLine(messageOf(error), text)})`,
    );
  }
  checkDepth(value, what);
  return value;
}

/** As `parseJson`, for JSON that passes through us: a number that a double would change is an `ExactNumber`. */
export function parseExactJson(text: string, what: string): Json {
  return withDigits(text, parseJson(text, what));
}

/** As `parseExactJson`, for JSON that we only carry: `1.0`, `1e3` and `-0` keep their spelling too. */
export function parseVerbatimJson(text: string, what: string): Json {
  return withDigits(text, parseJson(text, what), ANY_SPELLING);
}

/** `JSON.parse` that keeps each number's spelling, for text that has been checked before. */
export function verbatimJson(text: string): Json {
  return withDigits(text, JSON.parse(text) as Json, ANY_SPELLING);
}

/** `JSON.parse` that keeps digits, for text that has been checked before. */
export function exactJson(text: string): Json {
  return withDigits(text, JSON.parse(text) as Json);
}

/** A double holds any number of up to 15 digits, unless its exponent is extreme. */
const LONG_NUMBER = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;
const ANY_SPELLING = /\d[\d.]{15}|\d[eE]|\.\d*0(?!\d)|\.0{6}|-0(?![\d.])/;

/** Gives `parsed`, which is what `text` was parsed to, its digits back. It is changed in place. */
export function withDigits<T>(text: string, parsed: T, suspect = LONG_NUMBER): T {
  if (!suspect.test(text)) return parsed;
  const quoted = quoteNumbers(text, suspect);
  if (quoted === text) return parsed;
  // The two trees have one shape, and differ only where a number has become a string.
  const root = { value: parsed };
  const pairs: Record<string, unknown>[][] = [[root, { value: JSON.parse(quoted) }]];
  for (const [plain = {}, marked = {}] of pairs) {
    for (const key of Object.keys(plain)) {
      const [one, other] = [plain[key], marked[key]];
      if (typeof one === "number" && typeof other === "string") plain[key] = new ExactNumber(other);
      else if (typeof one === "object" && one !== null) pairs.push([one, other] as Record<string, unknown>[]);
    }
  }
  return root.value;
}

/** `text` is valid JSON. */
function quoteNumbers(text: string, suspect: RegExp): string {
  let inString = false;
  return text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') inString = !inString;
    return inString || !suspect.test(token) || String(Number(token)) === token ? token : `"${token}"`;
  });
}

/** The same value with doubles alone, for code that computes with it or sends it to a thread. */
export function rounded<T>(value: T): T {
  if (value instanceof ExactNumber) return Number(value) as T;
  if (Array.isArray(value)) return value.map(rounded) as T;
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, rounded(item)])) as T;
}

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = [...'"\\,[{'].map((mark) => mark.charCodeAt(0));

/** The values in JSON text, which is what parsing and walking it cost. An empty array or object counts twice. */
export function countValues(text: string): number {
  let values = 1;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) quoted = !quoted;
    else if (code === BACKSLASH) at++;
    else if (!quoted && (code === COMMA || code === BRACKET || code === BRACE)) values++;
  }
  return values;
}

/** `wrapping` allows for the levels of a request around the values that it carries. */
export function checkDepth(value: unknown, what: string, wrapping = 0): void {
  const { maxJsonDepth } = COMMON_LIMITS;
  if (deeperThan(value, maxJsonDepth + wrapping))
    throw new AkshiError("limit_exceeded", `${what} nests deeper than ${maxJsonDepth} levels. Flatten it.`);
}

/** V8 counts characters, which no one can find in a file of many lines. */
function withLine(message: string, text: string): string {
  if (!text.trimEnd().includes("\n")) return message;
  return message.replace(/at position (\d+)(?: \(line [^)]*\))?$/, (_whole, position: string) => {
    const before = text.slice(0, Number(position));
    const line = before.length - before.replaceAll("\n", "").length + 1;
    return `at line ${line}, column ${before.length - before.lastIndexOf("\n")}`;
  });
}

function deeperThan(value: unknown, depth: number): boolean {
  if (!isObject(value) && !Array.isArray(value)) return false;
  return depth === 0 || Object.values(value).some((child) => deeperThan(child, depth - 1));
}
