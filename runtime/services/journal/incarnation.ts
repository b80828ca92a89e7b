import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { createOnce } from "../../base/common/atomic.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import type { DataFolder } from "../../base/store/layout.ts";

/**
 * Tells this life of a data folder from any other, so that a node that went back in time never
 * numbers a new entry as one that peers already hold. A snapshot leaves the file out, and a plain
 * copy changes its inode or its time. A needless change only starts new writers.
 */
export function incarnationOf(folder: DataFolder): string {
  const path = join(folder.root, "incarnation");
  if (!existsSync(path)) createOnce(path, `${randomUUID()}\n`);
  const { ino, ctimeMs } = statSync(path);
  return sha256Hex(`${readFileSync(path, "utf8")} ${ino} ${ctimeMs}`).slice(0, 16);
}
