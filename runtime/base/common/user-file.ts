/** Rewrites a file that a person keeps, as they saved it. */
import { existsSync, realpathSync, statSync } from "node:fs";
import iconv from "iconv-lite";
import { writeAtomically } from "./atomic.ts";
import { AkshiError } from "./errors.ts";
import { decodeText, narrowEncoding, wideEncoding } from "./text.ts";

/** `text`, in the encoding and with the line ends and byte-order mark of `original`. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const encoding = wideEncoding(original) ?? narrowEncoding(original);
  const marked = iconv.decode(original, encoding, { stripBOM: false }).startsWith("\uFEFF");
  const withEnds = decodeText(original).includes("\r\n") ? text.replace(/\r?\n/g, "\r\n") : text;
  const bytes = iconv.encode(withEnds, encoding, { addBOM: marked });
  if (iconv.decode(bytes, encoding) === withEnds) return bytes;
  throw new AkshiError(
    "invalid_argument",
    `the file is in ${encoding}, which cannot hold the new text. Save it as UTF-8.`,
  );
}

/** Through any link, and with the file's mode. */
export function replaceUserFile(path: string, content: string | Uint8Array): void {
  if (existsSync(path)) writeAtomically(realpathSync(path), content, statSync(path).mode & 0o777);
  else writeAtomically(path, content);
}
