import { randomUUID } from "node:crypto";
import fs, { constants, type BigIntStats } from "node:fs";
import { basename, dirname, join } from "node:path";
import { AkshiError } from "../../base/common/errors.ts";
import { FILE_LIMITS } from "../../base/limits/files.ts";
import { attempt } from "./real-path.ts";

// Each function takes a real path that the gate has allowed, and acts on that place or not at all,
// even if a name on the way has since been swapped for a link. The caller names the file in errors.

const HAS_PROC = fs.existsSync("/proc/self/fd");

function swapped(): AkshiError {
  return new AkshiError("path_denied", "it became a link while it was being opened");
}

function using<T>(descriptor: number, work: (descriptor: number) => T): T {
  try {
    return work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Node has no `openat`. On Linux, a path through an open folder's descriptor does the same job. */
function inFolder<T>(path: string, work: (pinnedPath: string) => T): T {
  const folder = dirname(path);
  if (!HAS_PROC) {
    if (fs.realpathSync.native(folder) !== folder) throw swapped();
    return work(path);
  }
  const O_PATH = 0o10000000;
  return using(fs.openSync(folder, O_PATH | constants.O_DIRECTORY), (descriptor) => {
    const pinned = `/proc/self/fd/${descriptor}`;
    if (fs.readlinkSync(pinned) !== folder) throw swapped();
    return work(`${pinned}/${basename(path)}`);
  });
}

function requireRegular(stats: fs.Stats | BigIntStats | undefined): void {
  if (stats?.isSymbolicLink()) throw swapped();
  if (stats && !stats.isFile()) throw new AkshiError("invalid_argument", "it is not a regular file");
}

/** Opens a regular file for the length of `work`. A FIFO or a device is refused, and never waited on. */
export function withFile<T>(
  path: string,
  work: (descriptor: number, stats: BigIntStats) => T,
  flags: number = constants.O_RDONLY,
): T {
  return inFolder(path, (pinned) => {
    requireRegular(fs.lstatSync(pinned, { throwIfNoEntry: false }));
    return using(fs.openSync(pinned, flags | constants.O_NOFOLLOW | constants.O_NONBLOCK), (descriptor) => {
      const stats = fs.fstatSync(descriptor, { bigint: true });
      requireRegular(stats);
      return work(descriptor, stats);
    });
  });
}

/** Fewer than `length` bytes only at the end of the file. */
export function readAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  let filled = 0;
  for (let got = -1; got !== 0 && filled < length; filled += got) {
    got = fs.readSync(descriptor, bytes, filled, length - filled, position + filled);
  }
  return bytes.subarray(0, filled);
}

export function readWhole(path: string): Buffer {
  const { maxReadBytes } = FILE_LIMITS;
  return withFile(path, (descriptor, { size }) => {
    // Files such as those of /proc claim to be empty.
    const bytes = size > maxReadBytes ? undefined : readAt(descriptor, 0, Number(size) || maxReadBytes + 1);
    if (bytes && bytes.length <= maxReadBytes) return bytes;
    throw new AkshiError("limit_exceeded", `it has more than ${maxReadBytes} bytes; tail it instead`);
  });
}

function makeFolders(folder: string): void {
  if (fs.existsSync(folder)) return;
  makeFolders(dirname(folder));
  inFolder(folder, (pinned) => fs.mkdirSync(pinned));
}

/** Readers see the old content or the new, never a part. */
export function replaceFile(path: string, content: Uint8Array): void {
  makeFolders(dirname(path));
  inFolder(path, (pinned) => {
    const old = fs.lstatSync(pinned, { throwIfNoEntry: false });
    requireRegular(old);
    const temporary = join(dirname(pinned), `.akshi-${randomUUID()}.tmp`);
    try {
      using(fs.openSync(temporary, "wx"), (descriptor) => {
        if (old) fs.fchmodSync(descriptor, old.mode & 0o777);
        fs.writeFileSync(descriptor, content);
        fs.fsyncSync(descriptor);
      });
      fs.renameSync(temporary, pinned);
    } catch (error) {
      attempt(() => fs.unlinkSync(temporary));
      throw error;
    }
  });
}

export function appendToFile(path: string, content: Uint8Array): void {
  const { maxAppendedFileBytes } = FILE_LIMITS;
  makeFolders(dirname(path));
  const append = (descriptor: number, { size }: BigIntStats): void => {
    if (Number(size) + content.length > maxAppendedFileBytes) {
      throw new AkshiError(
        "limit_exceeded",
        `it would grow past ${maxAppendedFileBytes} bytes. Start another file.`,
      );
    }
    fs.writeFileSync(descriptor, content);
  };
  withFile(path, append, constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT);
}

/** Removes a file, or a link but not what it points to. */
export function removeFile(location: string): void {
  inFolder(location, (pinned) => {
    const stats = fs.lstatSync(pinned);
    if (!stats.isSymbolicLink()) requireRegular(stats);
    fs.unlinkSync(pinned);
  });
}
