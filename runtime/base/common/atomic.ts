import { randomUUID } from "node:crypto";
import {
  closeSync,
  createWriteStream,
  fsyncSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { systemCode } from "./errors.ts";

type Content = string | Uint8Array;

/** Replaces a file whole, so that neither a reader nor a crash ever sees half of it. */
export function writeAtomically(path: string, content: Content, mode = 0o666): void {
  throughTemporary(path, content, mode, renameSync);
}

/** Writes a file whole unless it exists. Of two processes that race, one wins and both then read the same. */
export function createOnce(path: string, content: Content, mode = 0o666): void {
  try {
    throughTemporary(path, content, mode, linkSync);
  } catch (error) {
    if (systemCode(error) !== "EEXIST") throw error;
  }
}

/** `writeAtomically`, for content of any size. */
export function writeStreamAtomically(
  path: string,
  chunks: Iterable<Content> | AsyncIterable<Content>,
  mode = 0o666,
): Promise<void> {
  return withScratchFolder(dirname(path), async (scratch) => {
    await pipeline(chunks, createWriteStream(join(scratch, "file"), { mode, flush: true }));
    renameSync(join(scratch, "file"), path);
  });
}

/** Lends a new private folder inside `parent`, from which a rename into `parent` is atomic. */
export async function withScratchFolder<T>(parent: string, work: (folder: string) => Promise<T>): Promise<T> {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(resolve(parent, ".akshi-scratch-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Puts everything in a folder on the disk. */
export function syncFolder(folder: string): void {
  for (const name of [".", ...readdirSync(folder, { recursive: true, encoding: "utf8" })]) {
    const descriptor = openSync(join(folder, name), "r");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  }
}

function throughTemporary(
  path: string,
  content: Content,
  mode: number,
  publish: (from: string, to: string) => void,
): void {
  mkdirSync(dirname(path), { recursive: true });
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(temporary, content, { mode, flush: true });
    publish(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
