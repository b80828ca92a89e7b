import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { AkshiError, messageOf, systemCode } from "./errors.ts";

// Most text is UTF-8, so the charset libraries load only when a file needs them.
const load = createRequire(import.meta.url);

/** Decodes a file as people save it: with a byte-order mark, in UTF-16, or in a legacy code page. */
export function decodeText(bytes: Buffer): string {
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString("utf8").replace(/^\uFEFF/, "");
  const chardet = load("chardet") as typeof import("chardet");
  const iconv = load("iconv-lite") as typeof import("iconv-lite");
  const detected = chardet.detect(bytes) ?? "windows-1252";
  return iconv.decode(bytes, iconv.encodingExists(detected) ? detected : "windows-1252");
}

/** Reads a whole text file that a user named, with every line end as `\n`. */
export function readTextFile(path: string, maxBytes: number): string {
  return decodeText(readUserFile(path, maxBytes)).replace(/\r\n?/g, "\n");
}

/** Reads a whole file that a user named, refusing one that is missing or too large. */
export function readUserFile(path: string, maxBytes: number): Buffer {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new AkshiError("invalid_argument", `${path} is not a file`);
    if (stats.size > maxBytes) {
      throw new AkshiError("limit_exceeded", `${path} has ${stats.size} bytes; the limit is ${maxBytes}`);
    }
    return readFileSync(path);
  } catch (error) {
    if (error instanceof AkshiError) throw error;
    if (systemCode(error) === "ENOENT") throw new AkshiError("not_found", `${path} does not exist`);
    throw new AkshiError("io_error", `cannot read ${path} (${messageOf(error)})`);
  }
}
