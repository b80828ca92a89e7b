import type { Database } from "./database.ts";

export const STORAGE_KINDS = [
  "files",
  "database",
  "journal",
  "findings",
  "tasks",
  "values",
  "approvals",
  "receipts",
  "logs",
  "traces",
] as const;
export type StorageKind = (typeof STORAGE_KINDS)[number];

interface Metering {
  table: string;
  kind: StorageKind;
  /** SQL in which `$` stands for the row. */
  owner: string;
  bytes: string;
  /** The columns whose updates change `bytes`. */
  updated?: string;
  /** Tells apart two meters on one table. */
  name?: string;
}

/**
 * A migration after which triggers keep each owner's bytes in a table, whatever code writes it.
 * Released migrations are made of this text, so it must never change.
 */
export function metered({ table, kind, owner, bytes, updated, name = table }: Metering): string {
  const of = (sql: string, row: string): string => sql.replaceAll("$", row);
  const add = (row: string, sign: string): string =>
    `INSERT INTO storage_usage VALUES (${of(owner, row)}, '${kind}', ${sign}(${of(bytes, row)}))
     ON CONFLICT DO UPDATE SET bytes = bytes + excluded.bytes;`;
  return `CREATE TABLE IF NOT EXISTS storage_usage (
      owner TEXT NOT NULL, kind TEXT NOT NULL, bytes INTEGER NOT NULL, PRIMARY KEY (owner, kind)) STRICT, WITHOUT ROWID;
    INSERT INTO storage_usage SELECT ${of(owner, table)}, '${kind}', sum(${of(bytes, table)}) FROM ${table} WHERE true GROUP BY 1
      ON CONFLICT DO UPDATE SET bytes = bytes + excluded.bytes;
    CREATE TRIGGER ${name}_added AFTER INSERT ON ${table} BEGIN ${add("new", "+")} END;
    CREATE TRIGGER ${name}_removed AFTER DELETE ON ${table} BEGIN ${add("old", "-")} END;
    ${updated ? `CREATE TRIGGER ${name}_resized AFTER UPDATE OF ${updated} ON ${table} BEGIN ${add("old", "-")} ${add("new", "+")} END;` : ""}`;
}

/** The bytes that some columns of the row `$` take, and a fixed share for the rest of it. */
export function sizeOf(overheadBytes: number, ...columns: string[]): string {
  return [overheadBytes, ...columns.map((column) => `coalesce(octet_length($.${column}), 0)`)].join(" + ");
}

/**
 * How much each owner must give up of one kind, so that all of it fits in `maxBytes` and nobody
 * passes their own allowance. The largest give way first, down to a level that all then share.
 */
export function excessOf(
  database: Database,
  kind: StorageKind,
  maxBytes: number,
  allowance: (owner: string) => number,
): Map<string, number> {
  const users = database
    .sql<{ owner: string; bytes: number }>(
      "SELECT owner, bytes FROM storage_usage WHERE kind = ? AND bytes > 0",
    )
    .all(kind)
    .map(({ owner, bytes }) => ({ owner, bytes, wanted: Math.min(bytes, allowance(owner)) }))
    .sort((a, b) => a.wanted - b.wanted);
  const excess = new Map<string, number>();
  let room = maxBytes;
  users.forEach(({ owner, bytes, wanted }, index) => {
    const kept = Math.min(wanted, room / (users.length - index));
    room -= kept;
    if (kept < bytes) excess.set(owner, bytes - kept);
  });
  return excess;
}
