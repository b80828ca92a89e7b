// Counts its own runs in its database. It needs capabilities = ["database"].
import { context as ctx } from "akshi-sdk";

ctx.dbExec("CREATE TABLE IF NOT EXISTS runs (at TEXT NOT NULL)");
ctx.dbExec("INSERT INTO runs VALUES (?)", [new Date().toISOString()]);
const [row] = ctx.dbQuery<{ count: number }>("SELECT count(*) AS count FROM runs");
console.log(`This is run ${row?.count}.`);
