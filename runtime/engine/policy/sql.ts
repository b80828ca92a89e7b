import { AkshiError } from "../../base/common/errors.ts";

const READS = ["SELECT", "WITH", "VALUES"];
// prettier-ignore
const WRITES = [
  ...READS, "INSERT", "REPLACE", "UPDATE", "DELETE", "CREATE", "ALTER", "DROP", "ANALYZE", "REINDEX",
  "BEGIN", "COMMIT", "END", "ROLLBACK", "SAVEPOINT", "RELEASE",
];

/**
 * Names that show host paths or take pointers. They are refused anywhere in the text, since SQLite
 * accepts a name in quotes of any kind; as data, they can go in a parameter.
 */
const BARRED =
  /pragma_(?!(?:table_(?:x?info|list)|index_(?:x?info|list)|foreign_key_list)\b)\w*|fts3_tokenizer|load_extension/i;

/** SQLite has no authorizer here, and ATTACH, VACUUM INTO and PRAGMA reach any path, so kinds are allowed by list. */
export function sqlRefusal(sql: string, access: "read" | "write"): AkshiError | undefined {
  const keyword = firstWord(sql).toUpperCase();
  const allowed = access === "read" ? READS : WRITES;
  if (!allowed.includes(keyword)) {
    const advice = WRITES.includes(keyword)
      ? "Use db-execute, which needs database.write"
      : "No setting allows it";
    return new AkshiError(
      "sql_denied",
      `${keyword || "this text"} is not one of ${allowed.join(", ")}. ${advice}.`,
    );
  }
  const barred = BARRED.exec(sql)?.[0];
  return barred
    ? new AkshiError(
        "sql_denied",
        `${barred.slice(0, 50)} is not open to agents. As data, pass it in a parameter.`,
      )
    : undefined;
}

/** Skips what SQLite skips: ASCII space and comments. */
function firstWord(sql: string): string {
  const skipped = /[ \t\n\f\r]+|--[^\n]*|\/\*[^]*?\*\//y;
  let position = 0;
  while (skipped.test(sql)) position = skipped.lastIndex;
  return /^\w{1,20}/.exec(sql.slice(position, position + 20))?.[0] ?? "";
}
