import { isoTime } from "../common/clock.ts";
import { AkshiError } from "../common/errors.ts";
import type { Database } from "./database.ts";

/** Which rows of a table with `seq` and `ts` columns to read. They always come oldest first. */
export interface PageQuery {
  /** After this sequence number, or from this ISO time. */
  since?: string | number;
  /** Before this sequence number. */
  before?: number;
  limit: number;
  /** The last rows that match, rather than the first. */
  latest?: boolean;
  /** The page ends before its text passes this. */
  maxChars?: number;
}

/** Each filter is SQL with one `?`, and applies when its value is given. */
export function readPage<Row extends object>(
  database: Database,
  select: string,
  query: PageQuery,
  filters: Record<string, unknown>,
): Row[] {
  const since = String(query.since ?? 0);
  const from = /^\d+$/.test(since)
    ? { "seq > ?": Number(since) }
    : { "ts >= ?": isoTime(parseTime(since, "since")) };
  const given = Object.entries({ ...from, "seq < ?": query.before, ...filters }).filter(
    ([, value]) => value !== undefined,
  );
  const where = given.map(([condition]) => condition).join(" AND ");
  const found = database
    .sql<Row>(`${select} WHERE ${where} ORDER BY seq ${query.latest ? "DESC" : "ASC"} LIMIT ?`)
    .iterate(...given.map(([, value]) => value), query.limit);
  const rows: Row[] = [];
  let room = query.maxChars ?? Infinity;
  for (const row of found) {
    for (const value of Object.values(row)) if (typeof value === "string") room -= value.length;
    if (room < 0 && rows.length > 0) break;
    rows.push(row);
  }
  return query.latest ? rows.reverse() : rows;
}

/** Where a poller should go on from. */
export function nextSeq(rows: readonly { seq: number }[], { since }: PageQuery): number {
  return rows.at(-1)?.seq ?? (/^\d+$/.test(String(since)) ? Number(since) : 0);
}

/** An ISO date or time. One without a zone is UTC. */
export function parseTime(text: string, what: string): number {
  // A `+` in a query string arrives as a space.
  const [, date, time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d[\d:.]*)(Z|[ +-]\d\d:?\d\d)?)?$/.exec(text) ?? [];
  const ms = Date.parse(`${date}T${time}${zone.replace(" ", "+")}`);
  if (Number.isNaN(ms) || !isoTime(Date.parse(date ?? "")).startsWith(date ?? "")) {
    throw new AkshiError(
      "invalid_argument",
      `${what} is ${JSON.stringify(text)}; write a time as 2026-03-17 or 2026-03-17T10:00:00Z`,
    );
  }
  return ms;
}
