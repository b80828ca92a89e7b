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
function pin(path: string): { pinned: string; release(): void } {
  const folder = dirname(path);
  if (!HAS_PROC) {
    if (fs.realpathSync.native(folder) !== folder) throw swapped();
    return { pinned: path, release: () => undefined };
  }
  const O_PATH = 0o10000000;
  const descriptor = fs.openSync(folder, O_PATH | constants.O_DIRECTORY);
  const release = (): void => fs.closeSync(descriptor);
  if (attempt(() => fs.readlinkSync(`/proc/self/fd/${descriptor}`)) === folder)
    return { pinned: `/proc/self/fd/${descriptor}/${basename(path)}`, release };
  release();
  throw swapped();
}

function inFolder<T>(path: string, work: (pinnedPath: string) => T): T {
  const { pinned, release } = pin(path);
  try {
    return work(pinned);
  } finally {
    release();
  }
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

export function statusOf(path: string): fs.Stats {
  const stats = inFolder(path, (pinned) => fs.lstatSync(pinned));
  if (!stats.isDirectory()) requireRegular(stats);
  return stats;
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

/** The folders above a path that do not exist yet, outermost first. */
function missingFolders(path: string): string[] {
  const missing: string[] = [];
  for (let folder = dirname(path); !fs.existsSync(folder); folder = dirname(folder)) {
    if (missing.unshift(folder) > FILE_LIMITS.maxNewFolders) {
      throw new AkshiError(
        "limit_exceeded",
        `one write makes at most ${FILE_LIMITS.maxNewFolders} folders. Use a shorter path.`,
      );
    }
  }
  return missing;
}

/** Returns the folders that it made. */
export function makeFoldersFor(path: string): string[] {
  const missing = missingFolders(path);
  for (const folder of missing) inFolder(folder, (pinned) => fs.mkdirSync(pinned));
  return missing;
}

/** Readers see the old content or the new, never a part. The wait for the disk is off the node's thread. */
export async function replaceFile(path: string, content: Uint8Array): Promise<void> {
  const { pinned, release } = pin(path);
  const temporary = join(dirname(pinned), `.akshi-${randomUUID()}.tmp`);
  try {
    const old = fs.lstatSync(pinned, { throwIfNoEntry: false });
    requireRegular(old);
    const file = await fs.promises.open(temporary, "wx");
    try {
      if (old) await file.chmod(old.mode & 0o777);
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await fs.promises.rename(temporary, pinned);
  } catch (error) {
    attempt(() => fs.unlinkSync(temporary));
    throw error;
  } finally {
    release();
  }
}

export function appendToFile(path: string, content: Uint8Array): void {
  const { maxAppendedFileBytes } = FILE_LIMITS;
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
