import { DENIALS } from "../../base/common/errors.ts";
import type { Permission } from "../../base/config/permissions.ts";
import type { Database } from "../../base/store/database.ts";
import { CALLS_PER_TICK } from "../../record/audit/traces.ts";

/** One kind of call that the gate allowed, however it then went. */
export interface Use {
  capability: Permission;
  action: string;
  target: string;
  /** The endpoint's name, for an HTTP request. */
  endpoint: string | null;
  count: number;
}

export interface Usage {
  uses: Use[];
  /** The host functions in its traces, among which are those that get no receipt. */
  functions: string[];
  ticks: number;
  mostFuel: number;
  mostMemoryBytes: number;
}

/** What an agent has really done, as far back as its receipts and traces go. */
export function usageOf(database: Database, agent: string): Usage {
  const uses = database
    .sql<Use>(
      `SELECT body ->> 'capability' AS capability, body ->> 'action' AS action, body ->> 'target' AS target,
         body ->> '$.facts.endpoint' AS endpoint, count(*) AS count
       FROM receipts WHERE agent = ? AND body ->> 'kind' = 'call' AND capability IS NOT NULL GROUP BY 1, 2, 3, 4`,
    )
    .all(agent);
  const functions = database
    .sql<{ name: string }>(
      `SELECT DISTINCT name FROM trace_ticks AS tick CROSS JOIN trace_calls AS call
         ON call.id >= tick.id * ${CALLS_PER_TICK} AND call.id < (tick.id + 1) * ${CALLS_PER_TICK}
       WHERE agent = ? AND coalesce(call.error ->> 'code', '') NOT IN (SELECT value FROM json_each(?))
         AND NOT (name = 'wasi.environment' AND call.result = '[]')`,
    )
    .all(agent, JSON.stringify([...DENIALS]));
  const peaks = database
    .sql(
      "SELECT count(fuel_used) AS ticks, coalesce(max(fuel_used), 0) AS mostFuel, coalesce(max(memory_bytes), 0) AS mostMemoryBytes FROM trace_ticks WHERE agent = ?",
    )
    .get(agent) as Omit<Usage, "uses" | "functions">;
  return { uses, functions: functions.map(({ name }) => name), ...peaks };
}

/** The method and URL of an HTTP request's receipt. */
export function requestOf({ target }: Use): { method: string; url: URL } | undefined {
  const [method = "", url = ""] = target.split(" ");
  return URL.canParse(url) ? { method, url: new URL(url) } : undefined;
}
