import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import type { DataFolder } from "../../base/store/layout.ts";

export const isDatabase = (file: string): boolean => file.endsWith(".db");

/**
 * Copies SQLite files as they all were at one moment. The node records each call in its own
 * database before it takes the next, so while this holds that file's write lock nothing moves on.
 * It is held only until every file has a read transaction; the copying then disturbs no one.
 */
export async function copyDatabases(folder: DataFolder, files: string[], target: string): Promise<void> {
  const open = (path: string): Sqlite.Database => new Sqlite(path, { fileMustExist: true, timeout: 10_000 });
  const writer = open(folder.database);
  const readers = new Map<string, Sqlite.Database>();
  try {
    for (const file of files) readers.set(file, open(join(folder.root, file)));
    writer.exec("BEGIN IMMEDIATE");
    for (const reader of readers.values()) reader.exec("BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1");
    writer.exec("ROLLBACK");
    for (const [file, reader] of readers) {
      mkdirSync(dirname(join(target, file)), { recursive: true });
      await reader.backup(join(target, file), { progress: () => 4096 });
    }
  } finally {
    for (const connection of [writer, ...readers.values()]) connection.close();
  }
}

export function checkDatabase(root: string, file: string): void {
  const sqlite = new Sqlite(join(root, file), { fileMustExist: true });
  try {
    const verdict = sqlite.pragma("quick_check(1)", { simple: true });
    if (verdict !== "ok") throw new Error(String(verdict));
  } catch (error) {
    throw new AkshiError(
      "verification_failed",
      `${file} is damaged (${messageOf(error)}). Use an earlier snapshot.`,
    );
  } finally {
    sqlite.close();
  }
}
