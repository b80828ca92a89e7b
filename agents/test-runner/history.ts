/** The `results` table: one row for each case and run. Writing a row again changes nothing. */
import type { Context } from "akshi-sdk";
import type { Piece } from "../pieces.ts";
import type { Case } from "./case.ts";
import type { Failure } from "./classify.ts";

const RUNS_KEPT = 20;

export class History {
  constructor(private readonly ctx: Context) {
    ctx.dbExec(
      `CREATE TABLE IF NOT EXISTS results (name TEXT NOT NULL, run TEXT NOT NULL, file TEXT NOT NULL,
       outcome TEXT NOT NULL, category TEXT, confidence REAL, reason TEXT, ts TEXT NOT NULL, UNIQUE (name, run))`,
    );
  }

  /** Each case's outcomes in other runs, oldest first. */
  before(run: string, names: string[]): Map<string, Case["outcome"][]> {
    const rows = this.ctx.dbQuery<{ name: string; outcomes: string }>(
      `SELECT name, group_concat(outcome, ',' ORDER BY rowid) AS outcomes FROM results
       WHERE run <> ? AND name IN (SELECT value FROM json_each(?)) GROUP BY name`,
      [run, JSON.stringify(names)],
    );
    return new Map(rows.map(({ name, outcomes }) => [name, outcomes.split(",") as Case["outcome"][]]));
  }

  record({ run, source }: Piece, cases: (Case & Partial<Failure>)[]): void {
    const rows = JSON.stringify(cases.map(({ name, outcome, verdict }) => ({ name, outcome, ...verdict })));
    this.ctx.dbExec(
      `INSERT INTO results SELECT value ->> 'name', ?, ?, value ->> 'outcome', value ->> 'category',
       value ->> 'confidence', value ->> 'reason', ? FROM json_each(?) WHERE true
       ON CONFLICT DO UPDATE SET outcome = excluded.outcome, category = excluded.category,
       confidence = excluded.confidence, reason = excluded.reason WHERE excluded.outcome = 'failed'`,
      [run, source, this.ctx.nowIso(), rows],
    );
    this.ctx.dbExec(
      `DELETE FROM results WHERE rowid IN (SELECT id FROM (
         SELECT rowid AS id, row_number() OVER (PARTITION BY name ORDER BY rowid DESC) AS age FROM results
         WHERE name IN (SELECT value ->> 'name' FROM json_each(?))) WHERE age > ?)`,
      [rows, RUNS_KEPT],
    );
  }
}
