import { isUtf8 } from "node:buffer";
import { readFileSync, type Stats, statSync } from "node:fs";
import { createRequire } from "node:module";
import { AkshiError, messageOf, systemCode } from "./errors.ts";

// Most text is UTF-8, so the charset libraries load only when a file needs them.
const load = createRequire(import.meta.url);
const iconv = (): typeof import("iconv-lite") => load("iconv-lite") as typeof import("iconv-lite");

/** The encodings in which ASCII takes more than a byte. UTF-32LE's mark starts with UTF-16LE's. */
export const WIDE_ENCODINGS = ["utf-32le", "utf-32be", "utf-16le", "utf-16be"] as const;
export type WideEncoding = (typeof WIDE_ENCODINGS)[number];

const SAMPLE_BYTES = 65_536;

/** Decodes a file as people save it: with a byte-order mark, in UTF-16, or in a legacy code page. */
export function decodeText(bytes: Buffer): string {
  return decodeAs(bytes, wideEncoding(bytes) ?? narrowEncoding(bytes));
}

/** Decodes with a known encoding. A byte-order mark is dropped. */
export function decodeAs(bytes: Buffer, encoding: string): string {
  const builtIn = encoding === "utf-8" || encoding === "utf-16le";
  const mixed = encoding === "utf-8" && !isUtf8(bytes);
  const text = mixed
    ? decodeMixed(bytes)
    : builtIn
      ? bytes.toString(encoding)
      : iconv().decode(bytes, encoding);
  return text.replace(/^\uFEFF+/, "").replace(/\p{Surrogate}/gu, "\uFFFD");
}

/** Stray bytes in UTF-8 mostly come from a second program that wrote to the file in windows-1252. */
function decodeMixed(bytes: Buffer): string {
  return bytes.toString("latin1").replace(/[\x80-\xff]+/g, (characters) => {
    const run = Buffer.from(characters, "latin1");
    const asUtf8 = run.toString("utf8");
    return /[^\uFFFD]/.test(asUtf8) ? asUtf8 : iconv().decode(run, "windows-1252");
  });
}

/** One code unit as bytes. */
export function encodeUnit(code: number, encoding: WideEncoding | undefined): Buffer {
  if (!encoding) return Buffer.of(code);
  const unit = Buffer.alloc(encoding.startsWith("utf-32") ? 4 : 2);
  unit.writeUInt16LE(code);
  return encoding.endsWith("be") ? unit.reverse() : unit;
}

/** Tells UTF-16 and UTF-32 from the start of a file: by their mark, or by where the zero bytes fall. */
export function wideEncoding(bytes: Buffer): WideEncoding | undefined {
  const head = bytes.subarray(0, 4096);
  const marked = WIDE_ENCODINGS.find((encoding) => head.indexOf(encodeUnit(0xfeff, encoding)) === 0);
  if (marked || !head.includes(0)) return marked;

  const units = (size: number, order: "LE" | "BE"): number[] =>
    Array.from({ length: Math.floor(head.length / size) }, (_, index) =>
      head[`readUInt${order}`](index * size, size),
    ).filter((unit) => unit !== 0);
  const ascii = (some: number[]): number => some.filter((unit) => unit < 0x80).length;
  for (const order of ["LE", "BE"] as const) {
    const all = units(4, order);
    if (ascii(all) > 0 && all.every((unit) => unit <= 0x10ffff))
      return order === "LE" ? "utf-32le" : "utf-32be";
  }
  const all = units(2, "LE");
  const [little, big] = [ascii(all), ascii(units(2, "BE"))];
  // Stray zeros in UTF-8 are few, or fall on both sides. Text that is not UTF-8 needs less proof.
  const needed = Math.max(Math.min(little, big) * 4, all.length / (isUtf8(head) ? 4 : 20));
  if (Math.max(little, big) <= needed) return undefined;
  return little > big ? "utf-16le" : "utf-16be";
}

/** Tells UTF-8, even with a few bad bytes, from the code pages that also keep ASCII as it is. */
export function narrowEncoding(bytes: Buffer): string {
  if (isUtf8(bytes)) return "utf-8";
  const start = Math.max(0, bytes.findIndex((byte) => byte >= 0x80) - 16);
  const sample = bytes.toString("latin1", start, start + SAMPLE_BYTES);
  const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;

  const asUtf8 = Buffer.from(sample, "latin1").toString("utf8");
  const marked = bytes.indexOf("\uFEFF") === 0;
  if (marked || count(asUtf8, /[^\p{ASCII}\uFFFD]/gu) >= count(asUtf8, /\uFFFD+/g) * 2) return "utf-8";

  // Latin scripts put an accent here and there. The others write whole words outside ASCII.
  const inRuns = sample.match(/[\x80-\xff]{3,}/g)?.join("").length ?? 0;
  if (inRuns * 2 < count(sample, /[\x80-\xff]/g)) {
    // Read as windows-1252, these Central European letters would be symbols inside a word.
    const central = count(sample, /[a-z][\x8d\x9d\x9f\xa3\xa5\xaf\xb3\xb9\xbe\xbf]+[a-z]/g);
    return central > 0 ? "windows-1250" : "windows-1252";
  }
  const words = sample.split(/[ -/:-?\t\r\n]/).filter((word) => /[\x80-\xff]/.test(word));
  return likeliestScript(Buffer.from(words.join(" "), "latin1"));
}

/** The detector sees only the words outside ASCII, as timestamps and English would drown them. */
function likeliestScript(words: Buffer): string {
  const chardet = load("chardet") as typeof import("chardet");
  const fits = (name: string): boolean =>
    !/^(UTF|ASCII|ISO-2022|ISO-8859-[129]$|windows-125[0247])/.test(name) &&
    iconv().encodingExists(name) &&
    !iconv().decode(words, name).slice(0, -1).includes("\uFFFD");
  const best = chardet.analyse(words).find(({ name, confidence }) => confidence > 0 && fits(name));
  // A few words leave it undecided. Big5 that never uses its lower second bytes is more likely GBK.
  if (
    best?.name === "Big5" &&
    best.confidence <= 10 &&
    /^(?:[ -~]|[\xa1-\xfe]{2})*$/.test(words.toString("latin1")) &&
    fits("gb18030")
  )
    return "gb18030";
  return best?.name ?? "windows-1252";
}

/** Reads a whole text file that a user named, with every line end as `\n`. */
export function readTextFile(path: string, maxBytes: number): string {
  return decodeText(readUserFile(path, maxBytes)).replace(/\r\n?/g, "\n");
}

/** Whether the text is in a code page of a script other than Latin. A few words cannot tell those apart. */
export function isGuessedScript(bytes: Buffer): boolean {
  return !wideEncoding(bytes) && !/^(utf-8|windows-125[02])$/.test(narrowEncoding(bytes));
}

/** Reads a whole file that a user named, refusing one that is missing or too large. */
export function readUserFile(path: string, maxBytes: number): Buffer {
  const { size } = statUserFile(path);
  if (size > maxBytes)
    throw new AkshiError(
      "limit_exceeded",
      `${path} has ${size} bytes; the limit is ${maxBytes}. Use a smaller file.`,
    );
  return explained(path, () => readFileSync(path));
}

export function statUserFile(path: string): Stats {
  const stats = explained(path, () => statSync(path));
  if (!stats.isFile()) throw new AkshiError("invalid_argument", `${path} is not a file`);
  return stats;
}

function explained<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (systemCode(error) === "ENOENT") throw new AkshiError("not_found", `${path} does not exist`);
    throw new AkshiError("io_error", `cannot read ${path} (${messageOf(error)})`);
  }
}
