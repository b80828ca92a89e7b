import { existsSync, mkdirSync, statfsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import type Sqlite from "better-sqlite3";
import { AkshiError, messageOf, systemCode, toAkshiError } from "../../../base/common/errors.ts";
import { ExactNumber, isObject, type Json, parseExactJson } from "../../../base/common/json.ts";
import { SQL_LIMITS } from "../../../base/limits/sandbox.ts";
import type { SqlReply, SqlRequest } from "../wire.ts";

const STEP_BYTES = 65_536;

/** An agent's `state.db`. It runs here because only killing the process stops a runaway query. */
export class GuestDatabase {
  #sqlite: Sqlite.Database | undefined;
  #usedBytes: Sqlite.Statement<[], number> | undefined;
  #pageBytes = 0;
  #maxPages = 0;

  constructor(private readonly path: string) {}

  /** The gate has already checked the kind of statement. */
  run({ sql, params, access, maxBytes }: SqlRequest): SqlReply {
    try {
      const statement = this.#open().prepare(sql).safeIntegers();
      const values = bindings(params);
      if (access === "write") {
        this.#allow(maxBytes);
        return { value: statement.run(values).changes, usedBytes: this.#usedBytes?.get() };
      }
      if (!statement.readonly || !statement.reader) {
        throw new AkshiError(
          "sql_denied",
          "a query must only read. Use db-execute, which needs database.write.",
        );
      }
      return { value: rowsAsJson(statement.iterate(values) as Iterable<object>) };
    } catch (error) {
      const full = systemCode(error) === "SQLITE_FULL" && this.#hasDiskRoom();
      return { error: explain(error, full).toJSON(), full };
    }
  }

  /** Rolls back a transaction that the tick left open, and says whether there was one. */
  endTick(): boolean {
    const open = this.#sqlite?.inTransaction ?? false;
    if (open) this.#sqlite?.exec("ROLLBACK");
    return open;
  }

  close(): void {
    this.#sqlite?.close();
  }

  /** It moves in steps, as the allowance shrinks a little with each receipt. */
  #allow(maxBytes: number): void {
    const pages = Math.max(1, Math.floor(maxBytes / STEP_BYTES) * (STEP_BYTES / this.#pageBytes));
    if (pages !== this.#maxPages) this.#sqlite?.exec(`PRAGMA max_page_count = ${(this.#maxPages = pages)}`);
  }

  /** SQLite gives one error for a full disk and for a file that may grow no further. */
  #hasDiskRoom(): boolean {
    if (!existsSync(this.path)) return false;
    const { bavail, bsize } = statfsSync(this.path);
    return bavail * bsize > SQL_LIMITS.maxResultChars;
  }

  #open(): Sqlite.Database {
    if (this.#sqlite) return this.#sqlite;
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    const Database = createRequire(import.meta.url)("better-sqlite3") as typeof Sqlite;
    const sqlite = new Database(this.path);
    this.#pageBytes = sqlite.pragma("page_size", { simple: true }) as number;
    // Temporary data stays in memory, where the watchdog bounds it.
    sqlite.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;
      PRAGMA journal_size_limit = 16777216`);
    this.#usedBytes = sqlite
      .prepare<[], number>(
        `SELECT (page_count - freelist_count) * ${this.#pageBytes} FROM pragma_page_count(), pragma_freelist_count()`,
      )
      .pluck();
    return (this.#sqlite = sqlite);
  }
}

function bindings(params: string): unknown {
  const parsed = parseExactJson(params || "[]", "the parameter list");
  if (Array.isArray(parsed)) return parsed.map(bindable);
  if (!isObject(parsed))
    throw new AkshiError("invalid_argument", "parameters must be a JSON array or object");
  return Object.fromEntries(Object.entries(parsed).map(([name, value]) => [name, bindable(value ?? null)]));
}

function bindable(value: Json): unknown {
  if (value instanceof ExactNumber) return nearestInSql(String(value));
  // As a plain number, a whole number would be stored as a float.
  if (typeof value === "boolean" || (typeof value === "number" && Number.isSafeInteger(value)))
    return BigInt(value);
  if (typeof value === "number") return nearestInSql(String(value));
  return typeof value === "object" && value !== null ? JSON.stringify(value) : value;
}

/** As SQLite reads a literal: an integer if 64 bits hold it, and otherwise a float. */
function nearestInSql(digits: string): bigint | number {
  const whole = /^-?\d{1,19}$/.test(digits) ? BigInt(digits) : undefined;
  return whole !== undefined && BigInt.asIntN(64, whole) === whole ? whole : Number(digits);
}

/** Integers keep all 64 bits, and a blob becomes base64. */
function rowsAsJson(rows: Iterable<object>): string {
  const texts: string[] = [];
  // The brackets, less the comma that the last row lacks.
  let length = 1;
  for (const row of rows) {
    const fields = Object.entries(row).map(([name, value]: [string, unknown]) => {
      const plain = Buffer.isBuffer(value) ? value.toString("base64") : value;
      return `${JSON.stringify(name)}:${typeof plain === "bigint" ? plain : JSON.stringify(plain)}`;
    });
    const text = `{${fields.join(",")}}`;
    length += text.length + 1;
    if (length > SQL_LIMITS.maxResultChars) {
      throw new AkshiError(
        "limit_exceeded",
        `the result is over ${SQL_LIMITS.maxResultChars} characters. Add a LIMIT.`,
      );
    }
    texts.push(text);
  }
  return `[${texts.join(",")}]`;
}

function explain(error: unknown, full: boolean): AkshiError {
  const message = messageOf(error);
  if (message.includes("more than one statement"))
    return new AkshiError("sql_denied", "send one statement a call");
  if (full) {
    return new AkshiError(
      "limit_exceeded",
      `state.db has reached ${SQL_LIMITS.maxDatabaseBytes} bytes. Delete some rows.`,
    );
  }
  const known = toAkshiError(error);
  return known.code === "internal_error" ? new AkshiError("sql_error", message) : known;
}
