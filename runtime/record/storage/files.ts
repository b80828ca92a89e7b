import { lstatSync } from "node:fs";
import type { Sliced } from "../../base/common/slices.ts";
import { STORAGE_LIMITS } from "../../base/limits/storage.ts";
import type { Database } from "../../base/store/database.ts";
import { metered } from "../../base/store/usage.ts";

const MIGRATIONS = [
  `CREATE TABLE stored_files (
     path TEXT NOT NULL, agent TEXT NOT NULL, bytes INTEGER NOT NULL, PRIMARY KEY (path, agent)) STRICT, WITHOUT ROWID;
   CREATE INDEX stored_files_by_size ON stored_files (agent, bytes);
   ${metered({ table: "stored_files", kind: "files", owner: "$.agent", bytes: "max($.bytes, 4096)", updated: "bytes" })}`,
];

const RECOUNT_EVERY_MS = 1000;
const RECOUNT_ROWS = 500;

interface Row {
  path: string;
  agent: string;
  bytes: number;
}

/** The bytes that each agent has put in files, for as long as those files hold them. */
export class StoredFiles {
  readonly #recountedAt = new Map<string, number>();

  constructor(private readonly database: Database) {
    database.migrate("stored_files", MIGRATIONS);
  }

  /** What a write of `bytes` would add to the agent's count. */
  growth(agent: string, path: string, bytes: number, appends: boolean): number {
    const held = this.#held(agent, path);
    const counted = (size: number): number => Math.max(size, STORAGE_LIMITS.blockBytes);
    return counted(bytes + (appends ? (held ?? 0) : 0)) - (held === undefined ? 0 : counted(held));
  }

  wrote(agent: string, path: string, bytes: number, appends: boolean, newFolders: readonly string[]): void {
    this.database.transaction(() => {
      const held = appends ? (this.#held(agent, path) ?? 0) : 0;
      if (!appends) this.removed(path);
      const put = this.database.sql(
        "INSERT INTO stored_files VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET bytes = excluded.bytes",
      );
      put.run(path, agent, held + bytes);
      for (const folder of newFolders) put.run(folder, agent, 0);
    });
  }

  removed(path: string): void {
    this.database.sql("DELETE FROM stored_files WHERE path = ?").run(path);
  }

  /** For an agent that is nearly full: looks whether someone has deleted its largest files. False if it just has. */
  recountSome(agent: string): boolean {
    if (performance.now() - (this.#recountedAt.get(agent) ?? -Infinity) < RECOUNT_EVERY_MS) return false;
    this.#recountedAt.set(agent, performance.now());
    const largest = "SELECT * FROM stored_files WHERE agent = ? ORDER BY bytes DESC LIMIT ?";
    this.#recount(this.database.sql<Row>(largest).all(agent, RECOUNT_ROWS));
    return true;
  }

  *recountAll(): Sliced {
    const page = this.database.sql<Row>(
      "SELECT * FROM stored_files WHERE (path, agent) > (?, ?) ORDER BY path, agent LIMIT ?",
    );
    for (let last: Row | undefined = { path: "", agent: "", bytes: 0 }; last; yield) {
      const rows: Row[] = page.all(last.path, last.agent, RECOUNT_ROWS);
      this.#recount(rows);
      last = rows.at(-1);
    }
  }

  #recount(rows: Row[]): void {
    const changed = rows
      .map((row) => ({ ...row, size: sizeOf(row) }))
      .filter(({ size, bytes }) => size < bytes);
    if (changed.length === 0) return;
    this.database.transaction(() => {
      for (const { path, agent, size } of changed) {
        if (size < 0) this.removed(path);
        else
          this.database
            .sql("UPDATE stored_files SET bytes = ? WHERE path = ? AND agent = ?")
            .run(size, path, agent);
      }
    });
  }

  #held(agent: string, path: string): number | undefined {
    return this.database
      .sql<Row>("SELECT bytes FROM stored_files WHERE path = ? AND agent = ?")
      .get(path, agent)?.bytes;
  }
}

/** Below zero once the file is gone. One that cannot be examined stays counted. */
function sizeOf({ path, bytes }: Row): number {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.size ?? -1;
  } catch {
    return bytes;
  }
}
