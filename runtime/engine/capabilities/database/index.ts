import * as z from "zod";
import { digest } from "../../../base/common/hash.ts";
import { SQL_LIMITS } from "../../../base/limits/sandbox.ts";
import { type Access, type Operation, operation } from "../operation.ts";

const statement = z.tuple([z.string().max(SQL_LIMITS.maxStatementChars), z.string().optional()]);

function sqlOperation(name: string, access: Access): Operation {
  return operation(name, `database.${access}`, statement, ([sql, params = "[]"], caller) => ({
    target: "state.db",
    summary: params === "[]" ? sql : `${sql}\nwith ${params}`,
    effect: access === "read" ? "read" : "state",
    resource: { kind: "sql", sql, access },
    facts: { sql_hash: digest(sql), params_hash: params === "[]" ? undefined : digest(params) },
    async perform() {
      const value = await caller.runSql(sql, params, access);
      return { value, facts: typeof value === "number" ? { changes: value } : undefined };
    },
  }));
}

/** The agent's own SQLite database, with and without parameters. */
export function databaseOperations(): Operation[] {
  return [
    sqlOperation("host.db-query", "read"),
    sqlOperation("host.db-execute", "write"),
    sqlOperation("database.query", "read"),
    sqlOperation("database.execute", "write"),
  ];
}
