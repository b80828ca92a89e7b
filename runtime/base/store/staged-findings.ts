import { toAkshiError } from "../common/errors.ts";
import { exactJson } from "../common/json.ts";
import type { Sliced } from "../common/slices.ts";
import type { Database } from "./database.ts";
import type { Findings, ReportedFinding } from "./findings.ts";

const MIGRATIONS = [
  `CREATE TABLE staged_findings (id INTEGER PRIMARY KEY AUTOINCREMENT, agent TEXT NOT NULL, batch TEXT NOT NULL) STRICT;
   CREATE TABLE staged_commits (agent TEXT PRIMARY KEY, last INTEGER NOT NULL) STRICT`,
];

const BATCH_FINDINGS = 50;
const BATCH_CHARS = 2 ** 18;

/**
 * A report of thousands of findings would hold the node for a second in one transaction. So it is staged
 * in batches, one small row commits it, and then each batch moves. A crash leaves all of it or none.
 */
export class StagedFindings {
  constructor(
    private readonly database: Database,
    private readonly findings: Findings,
  ) {
    database.migrate("staged_findings", MIGRATIONS);
  }

  *stage(agent: string, reported: Iterable<ReportedFinding>): Sliced {
    yield* this.#drain(agent);
    const insert = this.database.sql("INSERT INTO staged_findings (agent, batch) VALUES (?, ?)");
    let [batch, chars] = [[] as string[], 0];
    for (const finding of reported) {
      const text = JSON.stringify(finding);
      if (batch.push(text) < BATCH_FINDINGS && (chars += text.length) < BATCH_CHARS) continue;
      insert.run(agent, `[${batch.join()}]`);
      [batch, chars] = [[], 0];
      yield;
    }
    insert.run(agent, `[${batch.join()}]`);
  }

  /** Call it in the transaction that holds the report's checkpoints and its receipt. */
  commit(agent: string): void {
    this.database
      .sql("INSERT OR REPLACE INTO staged_commits SELECT ?, max(id) FROM staged_findings")
      .run(agent);
  }

  /** Moves what is committed, of one agent or of all. What the disk has no room for moves at the next start. */
  *spread(agent?: string): Sliced {
    const staged = this.database.sql<{ agent: string }>("SELECT DISTINCT agent FROM staged_findings");
    try {
      for (const name of agent === undefined ? staged.all().map((row) => row.agent) : [agent])
        yield* this.#drain(name);
    } catch (error) {
      if (toAkshiError(error).code !== "storage_error") throw error;
    }
  }

  /** Batches that were never committed are dropped. */
  *#drain(agent: string): Sliced {
    const next = this.database.sql<{ id: number; batch: string | null }>(
      `SELECT id, iif(id <= (SELECT last FROM staged_commits WHERE agent = :agent), batch, NULL) AS batch
       FROM staged_findings WHERE agent = :agent ORDER BY id LIMIT 1`,
    );
    for (let row = next.get({ agent }); row; row = next.get({ agent })) {
      const { id, batch } = row;
      this.database.transaction(() => {
        for (const finding of exactJson(batch ?? "[]") as unknown as ReportedFinding[])
          this.findings.report(agent, finding);
        this.database.sql("DELETE FROM staged_findings WHERE id = ?").run(id);
      });
      yield;
    }
  }
}
