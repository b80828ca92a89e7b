import { AkshiError } from "../common/errors.ts";
import { AGENT_LIMITS } from "../limits/node.ts";
import type { Database } from "./database.ts";
import { metered, sizeOf } from "./usage.ts";

/** Triggers keep each agent's usage, so that a write need not add up all its values. */
const MIGRATIONS = [
  `CREATE TABLE agent_values (
     kind TEXT NOT NULL, agent TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
     PRIMARY KEY (kind, agent, key)) STRICT;
   CREATE TABLE agent_usage (
     kind TEXT NOT NULL, agent TEXT NOT NULL, keys INTEGER NOT NULL, chars INTEGER NOT NULL,
     PRIMARY KEY (kind, agent)) STRICT, WITHOUT ROWID;
   CREATE TRIGGER agent_value_added AFTER INSERT ON agent_values BEGIN
     INSERT INTO agent_usage VALUES (new.kind, new.agent, 1, octet_length(new.key) + octet_length(new.value))
     ON CONFLICT DO UPDATE SET keys = keys + 1, chars = chars + excluded.chars;
   END;
   CREATE TRIGGER agent_value_removed AFTER DELETE ON agent_values BEGIN
     UPDATE agent_usage SET keys = keys - 1, chars = chars - octet_length(old.key) - octet_length(old.value)
     WHERE kind = old.kind AND agent = old.agent;
   END`,
  metered({
    table: "agent_values",
    kind: "values",
    owner: "$.agent",
    bytes: sizeOf(40, "key", "key", "value"),
  }),
];

/** Keys and values that the node keeps for each agent: its checkpoints, or what it set with `config-set`. */
export class AgentValues {
  constructor(
    private readonly database: Database,
    private readonly kind: "checkpoint" | "config",
  ) {
    database.migrate("agent_values", MIGRATIONS);
  }

  get(agent: string, key: string): string | undefined {
    return this.database
      .sql<{ value: string }>("SELECT value FROM agent_values WHERE kind = ? AND agent = ? AND key = ?")
      .get(this.kind, agent, key)?.value;
  }

  list(agent: string, prefix = ""): { key: string; value: string }[] {
    return this.database
      .sql<{ key: string; value: string }>(
        `SELECT key, value FROM agent_values
         WHERE kind = :kind AND agent = :agent AND key >= :prefix AND key <= :prefix || char(1114111) ORDER BY key`,
      )
      .all({ kind: this.kind, agent, prefix });
  }

  /** A change with no value deletes its key. Call it in a transaction, which a refusal rolls back. */
  apply(agent: string, changes: readonly { key: string; value?: string | null }[]): void {
    for (const { key, value } of changes) {
      this.database
        .sql("DELETE FROM agent_values WHERE kind = ? AND agent = ? AND key = ?")
        .run(this.kind, agent, key);
      if (typeof value === "string")
        this.database.sql("INSERT INTO agent_values VALUES (?, ?, ?, ?)").run(this.kind, agent, key, value);
    }
    const { maxStoredKeys, maxStoredBytes } = AGENT_LIMITS;
    const over = this.database.sql(
      "SELECT 1 FROM agent_usage WHERE kind = ? AND agent = ? AND (keys > ? OR chars > ?)",
    );
    if (over.get(this.kind, agent, maxStoredKeys, maxStoredBytes)) {
      throw new AkshiError(
        "limit_exceeded",
        `an agent may keep ${maxStoredKeys} ${this.kind} values of ${maxStoredBytes} bytes in all. Delete some, or use the database.`,
      );
    }
  }
}
