/** JSON in which a whole number that is too long for a double, such as a 64-bit id, keeps its digits. */

/** Stands before the digits of such a number while it is written as a string. */
const MARK = "\u0000digits:";
const WRITTEN_MARK = JSON.stringify(MARK).slice(0, -1);
const rawJson = (JSON as { rawJSON?: (text: string) => unknown }).rawJSON;

/** It computes as the nearest double, and prints as it was written. */
class LongNumber extends Number {
  readonly #digits: string;

  constructor(digits: string) {
    super(digits);
    this.#digits = digits;
  }

  override toString(): string {
    return this.#digits;
  }

  toJSON(): unknown {
    return rawJson ? rawJson(this.#digits) : this.valueOf();
  }
}

export function parseExact(text: string): unknown {
  if (!/[:,[]-?\d{16}/.test(text) || text.includes(WRITTEN_MARK)) return JSON.parse(text);
  let inString = false;
  const marked = text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') inString = !inString;
    const isLong = !inString && /^-?\d+$/.test(token) && String(Number(token)) !== token;
    return isLong ? JSON.stringify(MARK + token) : token;
  });
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === "string" && value.startsWith(MARK) ? new LongNumber(value.slice(MARK.length)) : value,
  );
}

export function stringifyExact(value: unknown): string {
  const plain = JSON.stringify(value);
  if (rawJson || !/[:,[]-?\d(\d{15}|[\d.]*e\+)/.test(plain) || plain.includes(WRITTEN_MARK)) return plain;
  const marked = JSON.stringify(value, function (this: Record<string, unknown>, key, written: unknown) {
    return this[key] instanceof LongNumber ? MARK + String(this[key]) : written;
  });
  return marked.replace(/"\\u0000digits:(-?\d+)"/g, "$1");
}
