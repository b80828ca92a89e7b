import type { Clock } from "../../../base/common/clock.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { exactJson, type Json } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";
import type { Database } from "../../../base/store/database.ts";
import { metered } from "../../../base/store/usage.ts";

const MIGRATIONS = [
  `CREATE TABLE model_items (
     seq INTEGER PRIMARY KEY, agent TEXT NOT NULL, id TEXT NOT NULL, time INTEGER NOT NULL,
     bytes INTEGER NOT NULL, item TEXT NOT NULL, UNIQUE (agent, id)) STRICT;
   CREATE INDEX model_items_sizes ON model_items (agent, seq, bytes);
   CREATE INDEX model_items_ages ON model_items (time)`,
  metered({ table: "model_items", kind: "values", owner: "$.agent", bytes: "$.bytes" }),
];
/** What even the shortest row counts for, which bounds their number. */
const MIN_ROW_BYTES = 2048;

/** One agent's items, for one request. */
export interface Kept {
  /** Throws if there is none whose id starts with `kind`. */
  get(id: string, kind?: string): Json;
  put(items: [id: string, item: Json][]): void;
}

/** Clients of the Responses API name earlier answers by id. The vendor is told to keep none, so the host does. */
export class KeptItems {
  constructor(private readonly parts: { database: Database; clock: Clock }) {
    parts.database.migrate("model-items", MIGRATIONS);
  }

  of(agent: string): Kept {
    const { database, clock } = this.parts;
    const { keepItemsMs, maxItemBytes, maxRequestBytes } = INFERENCE_LIMITS;
    let read = 0;
    return {
      get(id, kind = "") {
        const row = database
          .sql<{ item: string }>("SELECT item FROM model_items WHERE agent = ? AND id = ? AND time > ?")
          .get(agent, id, clock() - keepItemsMs);
        if (!row || !id.startsWith(kind))
          throw new AkshiError(
            "not_found",
            `"${clip(id, 80)}" is not among the responses kept for this agent. Send the items themselves`,
          );
        read += row.item.length;
        if (read > maxRequestBytes)
          throw new AkshiError(
            "limit_exceeded",
            `the items that the request names are over ${maxRequestBytes} bytes. Start another conversation`,
          );
        return exactJson(row.item);
      },
      put: (items) =>
        database.transaction(() => {
          for (const [id, item] of items) {
            const text = JSON.stringify(item);
            database
              .sql("INSERT INTO model_items VALUES (NULL, ?, ?, ?, ?, ?)")
              .run(agent, id, clock(), Math.max(Buffer.byteLength(text), MIN_ROW_BYTES), text);
          }
          database.sql("DELETE FROM model_items WHERE time <= ?").run(clock() - keepItemsMs);
          database
            .sql(
              `DELETE FROM model_items WHERE seq IN (SELECT seq FROM (
                 SELECT seq, sum(bytes) OVER (ORDER BY seq DESC) AS held FROM model_items WHERE agent = ?) WHERE held > ?)`,
            )
            .run(agent, maxItemBytes);
        }),
    };
  }
}
