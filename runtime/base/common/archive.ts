import { createReadStream, readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import * as tar from "tar";
import { PACKAGE_LIMITS } from "../limits/packages.ts";
import { writeStreamAtomically } from "./atomic.ts";
import { AkshiError, messageOf, systemCode } from "./errors.ts";
import { statUserFile } from "./text.ts";

export interface ArchiveLimits {
  maxFiles: number;
  /** Unpacked. */
  maxBytes: number;
}

/** The paths of the plain files under a folder, relative to it and in order. */
export function filesUnder(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();
}

/** Writes a folder as a tar file, compressed unless its name ends in `.tar`. */
export function packFolder(folder: string, output: string, mode?: number): Promise<void> {
  const files = filesUnder(folder).map((file) => (file.startsWith("@") ? `./${file}` : file));
  const archive = tar.create({ cwd: folder, gzip: !output.endsWith(".tar"), portable: true }, files);
  return writeStreamAtomically(output, Readable.from(archive), mode);
}

/** Unpacks an untrusted archive into an empty folder. Anything but plain files inside it refuses the whole. */
export async function unpackArchive(archive: string, folder: string, limits: ArchiveLimits): Promise<void> {
  statUserFile(archive);
  const seen = new Set<string>();
  let bytes = 0;
  const refusal = (path: string, { type, size }: tar.ReadEntry): string | undefined => {
    if (type !== "File" && type !== "Directory") return `${path} is a link or a device`;
    if (path.startsWith("/") || path.split(/[/\\]/).includes(".."))
      return `${path} points outside the archive`;
    if (seen.has(path)) return `it holds ${path} twice`;
    if (seen.add(path).size > limits.maxFiles) return `it holds more than ${limits.maxFiles} files`;
    return (bytes += size) > limits.maxBytes ? `it unpacks to more than ${limits.maxBytes} bytes` : undefined;
  };
  const input = createReadStream(archive);
  const unpack = new tar.UnpackSync({
    cwd: folder,
    strict: true,
    preserveOwner: false,
    maxDecompressionRatio: PACKAGE_LIMITS.maxCompressionRatio,
    filter: (path, entry) => {
      const cause = refusal(path, entry as tar.ReadEntry);
      if (cause) input.destroy(new Error(cause));
      (entry as tar.ReadEntry).mode = (entry as tar.ReadEntry).type === "File" ? 0o600 : 0o700;
      return !input.destroyed;
    },
  });
  try {
    await pipeline(input, async (chunks: AsyncIterable<Buffer>) => {
      for await (const chunk of chunks) unpack.write(chunk);
      unpack.end();
    });
  } catch (error) {
    if (systemCode(error) === "ENOSPC") throw error;
    const unreadable = /^(TAR_BAD_ARCHIVE|TAR_ENTRY_INVALID|zlib):/.test(messageOf(error));
    const cause = unreadable
      ? `it is damaged, or is not a tar archive (${messageOf(error)})`
      : messageOf(error);
    throw new AkshiError("verification_failed", `${archive} is refused: ${cause}`);
  }
}
