import * as host from "akshi:runtime/files@0.1.0";
import { hostCall } from "./errors.ts";
import { clip } from "./text.ts";

export interface FileEntry {
  /** For the other file calls. */
  path: string;
  /** Relative to the folder that was listed. */
  name: string;
  /** Stays the same when the file is renamed, and may be reused once the file is gone. */
  identity: string;
  size: number;
  modifiedMs: number;
}

export interface TailOptions {
  /** Roughly the most to read (default 256 KiB). One line is returned even if it is longer. */
  maxBytes?: number;
  /** Default 10,000. */
  maxLines?: number;
  /** Also return a last line that has no line end yet. */
  flush?: boolean;
  /** Go on from the cursor in a different file too, if it holds the same text up to there. */
  acceptCopy?: boolean;
}

export interface Chunk {
  /** Decoded, without line ends. */
  lines: string[];
  /** The number of the first of them, from 1. */
  firstLine: number;
  /** The first of them is the rest of a line that was flushed, or too long to return whole. */
  continued: boolean;
  /** The file was replaced, truncated or rewritten, so this chunk is from its start. */
  restarted: boolean;
  /** Another call may return more at once. */
  more: boolean;
  /** Bytes after the cursor, an unfinished line included. */
  bytesLeft: number;
  identity: string;
  /** Store it together with the results of these lines, and each line counts once. */
  cursor: string;
}

const u32 = (value: number): number => Math.max(1, Math.min(Math.floor(value), 2 ** 31 - 1));

/** QuickJS has no `TextEncoder`. These two native calls give UTF-8, one character for each byte. */
function bytesOf(content: string | Uint8Array): Uint8Array {
  if (typeof content !== "string") return content;
  const encoded = unescape(encodeURIComponent(clip(content, Infinity)));
  const bytes = new Uint8Array(encoded.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = encoded.charCodeAt(index);
  return bytes;
}

/** Needs `filesystem.read` or `filesystem.write`. A relative path starts at the config file's folder. */
export const files = {
  /** The whole file as text, whatever its encoding. */
  fsRead: (path: string): string => hostCall(() => host.read(path)),
  fsReadBytes: (path: string): Uint8Array => hostCall(() => host.readBytes(path)),

  /** The files that match a glob, in name order. */
  fsList: (directory: string, pattern = "*"): FileEntry[] =>
    hostCall(() => host.find(directory, pattern)).map(({ name, identity, size, modifiedMs }) => ({
      path: `${directory}/${name}`,
      name,
      identity,
      size: Number(size),
      modifiedMs: Number(modifiedMs),
    })),

  /** The lines after `cursor`, or from the start without one. `Follower` does this for a whole folder. */
  fsTail(path: string, cursor?: string, options: TailOptions = {}): Chunk {
    const { maxBytes = 262_144, maxLines = 10_000, flush = false, acceptCopy = false } = options;
    const chunk = hostCall(() =>
      host.tail(path, cursor, { maxBytes: u32(maxBytes), maxLines: u32(maxLines), flush, acceptCopy }),
    );
    return { ...chunk, firstLine: Number(chunk.firstLine), bytesLeft: Number(chunk.bytesLeft) };
  },

  /** Replaces the file in one step. Text is written as UTF-8, and missing folders are made. */
  fsWrite: (path: string, content: string | Uint8Array): void =>
    hostCall(() => host.write(path, bytesOf(content))),
  fsAppend: (path: string, content: string | Uint8Array): void =>
    hostCall(() => host.append(path, bytesOf(content))),
  fsRemove: (path: string): void => hostCall(() => host.remove(path)),
};
