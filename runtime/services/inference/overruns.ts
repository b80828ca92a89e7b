import type { Clock } from "../../base/common/clock.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import type { Database } from "../../base/store/database.ts";

const MIGRATIONS = [
  `CREATE TABLE model_overruns (
     agent TEXT NOT NULL, route TEXT NOT NULL, model TEXT NOT NULL, tokens INTEGER NOT NULL, time INTEGER NOT NULL,
     PRIMARY KEY (agent, route, model)) STRICT, WITHOUT ROWID`,
];

/** Some vendors bill reasoning on top of the output cap. Once one has, an agent's reservations there allow for it. */
export class Overruns {
  constructor(private readonly parts: { database: Database; clock: Clock }) {
    parts.database.migrate("model-overruns", MIGRATIONS);
  }

  /** The most tokens by which a recent answer passed its cap. */
  expected(agent: string, { name, model }: Route): number {
    const { database, clock } = this.parts;
    const row = database
      .sql<{ tokens: number }>(
        "SELECT tokens FROM model_overruns WHERE agent = ? AND route = ? AND model = ? AND time > ?",
      )
      .get(agent, name, model, clock() - INFERENCE_LIMITS.keepOverrunMs);
    return row?.tokens ?? 0;
  }

  note(agent: string, route: Route, tokens: number): void {
    if (tokens <= 0 || tokens < this.expected(agent, route)) return;
    this.parts.database
      .sql("INSERT OR REPLACE INTO model_overruns VALUES (?, ?, ?, ?, ?)")
      .run(agent, route.name, route.model, tokens, this.parts.clock());
  }
}
