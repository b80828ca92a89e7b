import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import {
  decodeAs,
  encodeUnit,
  narrowEncoding,
  WIDE_ENCODINGS,
  wideEncoding,
  type WideEncoding,
} from "../../base/common/text.ts";
import { FILE_LIMITS } from "../../base/limits/files.ts";
import { readAt, withFile } from "./access.ts";
import { attempt, identityOf } from "./real-path.ts";

export interface TailOptions {
  maxBytes: number;
  maxLines: number;
  flush: boolean;
  acceptCopy: boolean;
}

/** The `chunk` record of wit/files.wit, where its fields are described. */
export interface Chunk {
  lines: string[];
  firstLine: number;
  continued: boolean;
  restarted: boolean;
  more: boolean;
  bytesLeft: number;
  identity: string;
  cursor: string;
}

const cursorShape = z.object({
  v: z.literal(1),
  identity: z.string(),
  offset: z.int().nonnegative(),
  /** The number of the line in which `offset` stands. */
  line: z.int().positive(),
  /** Whether the start of that line has been handed out. */
  midLine: z.boolean(),
  /** Of the first bytes of the file and of those before `offset`. */
  hash: z.string(),
  wide: z.enum(WIDE_ENCODINGS).optional(),
});
type Cursor = z.infer<typeof cursorShape>;

const HASHED_BYTES = 4096;
const COMPRESSED = /^(1f8b08|28b52ffd|fd377a585a00|425a683.314159|504b0304|04224d18)/;

/** Reads the lines that follow a cursor. */
export function tailFile(path: string, cursorText: string | undefined, options: TailOptions): Chunk {
  const given = cursorText === undefined ? undefined : parseCursor(cursorText);
  return withFile(path, (descriptor, stats) => {
    const identity = identityOf(stats);
    const size = Number(stats.size);
    const head = readAt(descriptor, 0, HASHED_BYTES);
    if (COMPRESSED.test(head.toString("hex", 0, 8))) {
      throw new AkshiError("invalid_argument", "it is compressed; unpack it first");
    }
    const before = (offset: number): Buffer =>
      readAt(descriptor, Math.max(0, offset - HASHED_BYTES), Math.min(offset, HASHED_BYTES));
    const hashOf = (offset: number, last: Buffer): string =>
      sha256Hex(Buffer.concat([head.subarray(0, offset), last.subarray(-HASHED_BYTES)])).slice(0, 32);

    const known = given && given.offset <= size ? before(given.offset) : undefined;
    const resumes =
      given &&
      known &&
      (given.identity === identity || options.acceptCopy) &&
      given.hash === hashOf(given.offset, known);
    const from = resumes ? given : { offset: 0, line: 1, midLine: false, wide: undefined };
    const wide = from.offset < HASHED_BYTES ? wideEncoding(head) : from.wide;

    const wanted = Math.min(options.maxBytes, FILE_LIMITS.maxTailBytes);
    const left = size - from.offset;
    const read = (length: number) => {
      const bytes = readAt(descriptor, from.offset, Math.min(length, left));
      return { bytes, ...wholeLines(bytes, wide, options.maxLines) };
    };
    let found = read(wanted);
    if (found.count === 0 && wanted < Math.min(left, FILE_LIMITS.maxLineBytes)) {
      const { bytes } = read(FILE_LIMITS.maxLineBytes);
      found = { bytes, ...wholeLines(bytes, wide, 1) };
    }
    const { bytes, count, separator } = found;
    const sawEnd = bytes.length === left;
    const takesPiece = sawEnd ? options.flush && count < options.maxLines && left <= wanted : false;
    const end =
      takesPiece || (count === 0 && (!sawEnd || options.flush))
        ? Math.max(found.end, wholeCharacters(bytes, wide, sawEnd))
        : found.end;

    const taken = bytes.subarray(0, end);
    const lines = decodeAs(taken, wide ?? narrowEncoding(taken)).split(separator);
    if (end === found.end) lines.pop();
    const offset = from.offset + end;
    // Hashed from the bytes that were handed out, so a rewrite during this call shows in the next.
    const hash = hashOf(offset, resumes ? Buffer.concat([known, taken]) : taken);
    const midLine = end === 0 ? from.midLine : end > found.end;
    const cursor: Cursor = { v: 1, identity, offset, line: from.line + count, midLine, hash, wide };
    return {
      lines: lines.map(tidy),
      firstLine: from.line,
      continued: from.midLine && end > 0,
      restarted: given !== undefined && !resumes,
      more:
        end > 0 && offset < size && (options.flush || !sawEnd || count === options.maxLines || left > wanted),
      bytesLeft: size - offset,
      identity,
      cursor: JSON.stringify(cursor),
    };
  });
}

function parseCursor(text: string): Cursor {
  const cursor = attempt(() => cursorShape.parse(JSON.parse(text)));
  if (cursor) return cursor;
  throw new AkshiError("invalid_argument", "the cursor is not one that this release's tail returned");
}

/** Counts the lines that have their end. A lone CR ends lines only where there is no LF at all. */
function wholeLines(
  bytes: Buffer,
  wide: WideEncoding | undefined,
  maxLines: number,
): { count: number; end: number; separator: string } {
  for (const separator of ["\n", "\r"]) {
    const unit = encodeUnit(separator.charCodeAt(0), wide);
    // The very last CR may be the first half of a CRLF.
    const searched = separator === "\r" ? bytes.subarray(0, -unit.length) : bytes;
    let [count, end] = [0, 0];
    for (let at = searched.indexOf(unit); at >= 0 && count < maxLines; at = searched.indexOf(unit, at + 1)) {
      if (at % unit.length === 0) [count, end] = [count + 1, at + unit.length];
    }
    if (count > 0) return { count, end, separator };
  }
  return { count: 0, end: 0, separator: "\n" };
}

/** The length at which to cut inside a line, so that no character is split. */
function wholeCharacters(bytes: Buffer, wide: WideEncoding | undefined, isFileEnd: boolean): number {
  if (wide) {
    const length = bytes.length - (bytes.length % encodeUnit(0, wide).length);
    const high = wide.startsWith("utf-16") ? bytes[length - (wide === "utf-16le" ? 1 : 2)] : undefined;
    return high !== undefined && high >> 2 === 0xd8 >> 2 ? length - 2 : length;
  }
  // At the end of a file, such a byte may as well be the last letter of text in a code page.
  if (isFileEnd) return bytes.length;
  const unfinished = /([\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/;
  return bytes.length - (unfinished.exec(bytes.subarray(-3).toString("latin1"))?.[0].length ?? 0);
}

/** Truncation under a writer leaves a hole of zeros, and joined files leave marks, at a line's start. */
function tidy(line: string): string {
  let end = line.length;
  while (line[end - 1] === "\r") end--;
  return line.slice(0, end).replace(/^[\0\uFEFF]+/, "");
}
