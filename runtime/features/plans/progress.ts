import { exactJson, type Json } from "../../base/common/json.ts";
import type { Database } from "../../base/store/database.ts";

export type StepRecord = {
  id: string;
  /** `started` is on disk before the step does anything, so after a crash it means "outcome unknown". */
  status: "started" | "completed" | "failed";
  output: Json;
  tokens: number;
  trace_id: string;
};

const MIGRATIONS = [
  `CREATE TABLE plan_steps (
     task TEXT NOT NULL, id TEXT NOT NULL, status TEXT NOT NULL, tokens INTEGER NOT NULL, trace_id TEXT NOT NULL,
     output TEXT NOT NULL, PRIMARY KEY (task, id)) STRICT;
   CREATE TRIGGER plan_steps_follow_tasks AFTER DELETE ON tasks BEGIN DELETE FROM plan_steps WHERE task = old.id; END`,
];

/** How far each plan has got. */
export class PlanProgress {
  constructor(private readonly database: Database) {
    database.migrate("plans", MIGRATIONS);
  }

  of(task: string): StepRecord[] {
    const rows = this.database
      .sql<StepRecord>(
        "SELECT id, status, output, tokens, trace_id FROM plan_steps WHERE task = ? ORDER BY rowid",
      )
      .all(task);
    return rows.map((row) => ({ ...row, output: exactJson(String(row.output)) }));
  }

  record(task: string, step: StepRecord): void {
    const save = this.database.sql(
      "INSERT OR REPLACE INTO plan_steps VALUES (:task, :id, :status, :tokens, :trace_id, :output)",
    );
    this.database.durably(() => save.run({ task, ...step, output: JSON.stringify(step.output) }));
  }
}
