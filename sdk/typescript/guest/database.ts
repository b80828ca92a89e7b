import * as host from "akshi:runtime/database@0.1.0";
import { hostCall } from "./errors.ts";

export type SqlValue = string | number | boolean | null;
/** An array for `?`, or an object for `:name`. */
export type SqlParams = readonly SqlValue[] | Readonly<Record<string, SqlValue>>;

/** The agent's own SQLite database. One statement a call. */
export const database = {
  /** Needs `database.read`. */
  dbQuery: <Row = Record<string, SqlValue>>(sql: string, params: SqlParams = []): Row[] =>
    JSON.parse(hostCall(() => host.query(sql, JSON.stringify(params)))) as Row[],
  /** Returns how many rows changed. Needs `database.write`. */
  dbExec: (sql: string, params: SqlParams = []): number =>
    Number(hostCall(() => host.execute(sql, JSON.stringify(params)))),
};
