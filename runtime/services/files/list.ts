import { type BigIntStats, type Dirent, opendirSync, statSync } from "node:fs";
import { join } from "node:path";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import type { Sliced } from "../../base/common/slices.ts";
import { FILE_LIMITS } from "../../base/limits/files.ts";
import { parseGlob, type GlobPart } from "./glob.ts";
import { attempt, identityOf, realPath } from "./real-path.ts";

export interface ListedFile {
  /** Relative to the folder that was listed. */
  name: string;
  stats: BigIntStats;
}

/** The regular files that match, in name order. Only what `visible` accepts is entered or listed. */
export function* listFiles(
  realDirectory: string,
  pattern: string,
  visible: (realPath: string) => boolean,
  withFolders = false,
): Sliced<ListedFile[]> {
  const files: ListedFile[] = [];
  let scanned = 0;
  const tooMany = (what: string): AkshiError =>
    new AkshiError("limit_exceeded", `${JSON.stringify(pattern)} ${what}: narrow the pattern or the folder`);

  function* visit(folder: string, prefix: string, starts: Iterable<GlobPart>, depth: number): Sliced {
    if (depth > FILE_LIMITS.maxListDepth) throw tooMany(`goes over ${FILE_LIMITS.maxListDepth} folders deep`);
    const parts = new Set(starts);
    for (const part of parts) if (!part.name && part.next) parts.add(part.next);

    for (const entry of entriesOf(folder, depth === 0)) {
      if (scanned % 16 === 0) yield;
      if (++scanned > FILE_LIMITS.maxScannedNames) {
        throw tooMany(`searches more than ${FILE_LIMITS.maxScannedNames} names`);
      }
      const below: GlobPart[] = [];
      let matches = false;
      for (const part of parts) {
        // `**` follows no link, so it cannot go round in a circle.
        if (!part.name && entry.isDirectory() && !entry.name.startsWith(".")) below.push(part);
        if (!part.name?.test(entry.name)) continue;
        if (part.next) below.push(part.next);
        else matches = true;
      }
      if (!matches && below.length === 0) continue;

      const path = join(folder, entry.name);
      const real = entry.isSymbolicLink() ? attempt(() => realPath(path)) : path;
      const stats = real && visible(real) && attempt(() => statSync(real, { bigint: true }));
      if (!stats) continue;
      if (stats.isDirectory() && below.length > 0)
        yield* visit(real, `${prefix}${entry.name}/`, below, depth + 1);
      if (
        (stats.isFile() || (withFolders && stats.isDirectory())) &&
        matches &&
        files.push({ name: prefix + entry.name, stats }) > FILE_LIMITS.maxListedFiles
      ) {
        throw tooMany(`matches more than ${FILE_LIMITS.maxListedFiles} files`);
      }
    }
  }

  yield* visit(realDirectory, "", parseGlob(pattern), 0);
  return files.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** A few at a time, as a folder may hold millions. One that cannot be read is empty, unless `required`. */
function* entriesOf(folder: string, required: boolean): Generator<Dirent> {
  const open = () => opendirSync(folder, { bufferSize: 256 });
  const directory = required ? open() : attempt(open);
  try {
    for (let entry = directory?.readSync(); entry; entry = directory?.readSync()) yield entry;
  } finally {
    directory?.closeSync();
  }
}

/** Changes when a matching file appears, goes or changes. It reads no content, and never throws. */
export function* workspaceSignature(directory: string, pattern: string): Sliced<string> {
  try {
    const files = yield* listFiles(realPath(directory), pattern, () => true);
    return sha256Hex(
      files
        .map(({ name, stats }) => [name, identityOf(stats), stats.size, stats.ctimeNs].join("\0"))
        .join("\0"),
    );
  } catch (error) {
    // The agent meets the same error in its next tick, and reports it.
    return messageOf(error);
  }
}
