import Sqlite from "better-sqlite3";
import { systemCode } from "../common/errors.ts";
import type { DataFolder } from "./layout.ts";

/**
 * Takes the data folder for this process alone, and returns the function that gives it back; or
 * undefined if it is taken. SQLite holds an operating-system lock, which a crash releases.
 */
export function tryLock(folder: Pick<DataFolder, "lock">): (() => void) | undefined {
  const file = new Sqlite(folder.lock, { timeout: 0 });
  try {
    file.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return () => file.close();
  } catch (error) {
    file.close();
    if (systemCode(error) === "SQLITE_BUSY") return undefined;
    throw error;
  }
}
