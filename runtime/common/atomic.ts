import { randomUUID } from "node:crypto";
import { linkSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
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
