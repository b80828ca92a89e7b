import { AkshiError, type Context, type SqlValue } from "akshi-sdk";
import type { Item } from "./answer.ts";
import { parseColumns, type Column, type Origin } from "./columns.ts";

/** Rows on their way to the table. */
interface Delivery {
  v: 1;
  id: string;
  columns: string[];
  rows: SqlValue[][];
}

const OUTBOX = "rows";
const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/**
 * The agent's `store_table`. It is in another database than the findings, so one transaction cannot
 * hold both. Rows are therefore committed with the findings as a checkpoint, and then moved here by a
 * transaction that also notes their id: a crash at any point neither loses nor repeats them.
 */
export class Table {
  readonly #columns: Column[];

  constructor(
    private readonly ctx: Context,
    private readonly name: string,
    definitions: string,
  ) {
    this.#columns = parseColumns(definitions);
    try {
      ctx.dbExec(`CREATE TABLE IF NOT EXISTS ${quote(name)} (${definitions})`);
      ctx.dbQuery(
        `SELECT ${this.#columns.map((column) => `t.${quote(column.name)}`).join()} FROM ${quote(name)} t LIMIT 0`,
      );
    } catch (error) {
      if (!(error instanceof AkshiError) || error.code !== "sql_error") throw error;
      const advice = "Mend store_columns, or name a new store_table if this one has other columns";
      throw new AkshiError("invalid_config", `the table ${name} cannot be used: ${error.detail}. ${advice}`);
    }
    ctx.dbExec("CREATE TABLE IF NOT EXISTS akshi_delivered (slot INTEGER PRIMARY KEY, id TEXT NOT NULL)");
  }

  /** The columns whose values the model must give. */
  get askedColumns(): string[] {
    return this.#columns.filter(({ asked }) => asked).map(({ name }) => name);
  }

  /** The checkpoints to commit with the findings of these items. */
  outbox(items: Item[], origin: Origin): Record<string, string> {
    if (items.length === 0) return {};
    const delivery: Delivery = {
      v: 1,
      id: this.ctx.randomBytes(12).join("."),
      columns: this.#columns.map(({ name }) => name),
      rows: items.map((item) => this.#columns.map((column) => column.value(item, origin))),
    };
    return { [OUTBOX]: JSON.stringify(delivery) };
  }

  /** Moves the committed rows, if there are any, into the table. */
  deliver(): void {
    const { ctx } = this;
    const waiting = ctx.checkpoints(OUTBOX).get(OUTBOX);
    if (waiting === undefined) return;
    const { id, columns, rows } = JSON.parse(waiting) as Delivery;
    if (ctx.dbQuery("SELECT 1 FROM akshi_delivered WHERE id = ?", [id]).length === 0) {
      const values = columns.map((_, index) => `value ->> ${index}`).join();
      ctx.dbExec("BEGIN");
      const stored = ctx.dbExec(
        `INSERT OR IGNORE INTO ${quote(this.name)} (${columns.map(quote).join()}) SELECT ${values} FROM json_each(?)`,
        [JSON.stringify(rows)],
      );
      ctx.dbExec("INSERT OR REPLACE INTO akshi_delivered VALUES (1, ?)", [id]);
      ctx.dbExec("COMMIT");
      if (stored < rows.length)
        ctx.logWarn(`Constraints in store_columns kept out ${rows.length - stored} rows.`);
    }
    ctx.report([], { [OUTBOX]: null });
  }
}
