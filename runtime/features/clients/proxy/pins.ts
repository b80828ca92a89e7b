/** A tool's description steers a model, so a server may not change one unseen. Each is pinned when it is first listed. */
import canonicalize from "canonicalize";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { type JsonObject, exactJson } from "../../../base/common/json.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";
import type { Database } from "../../../base/store/database.ts";

const MIGRATIONS = [
  `CREATE TABLE tool_pins (
    server TEXT NOT NULL, tool TEXT NOT NULL, hash TEXT NOT NULL, definition TEXT NOT NULL,
    changed_hash TEXT, changed TEXT, PRIMARY KEY (server, tool)
  )`,
];

export interface HeldTool {
  server: string;
  tool: string;
  /** Names this one change, so that a later one cannot be accepted in its place. */
  hash: string;
  pinned: JsonObject;
  changed: JsonObject;
}

type Row = { hash: string; changed_hash: string | null };

export class Pins {
  constructor(private readonly database: Database) {
    database.migrate("tool_pins", MIGRATIONS);
  }

  /** Pins what is new, and holds what differs from its pin. It gives the tools that are newly held. */
  see(server: string, tools: readonly (JsonObject & { name: string })[]): string[] {
    const { database } = this;
    const { maxPinnedBytes } = DOOR_LIMITS;
    // Of two with one name, a client may take either, so both must fit the pin.
    const held = new Set<string>();
    return database.transaction(() => {
      const fresh = tools.flatMap(({ _meta, ...tool }) => {
        const hash = digest(canonicalize(JSON.parse(JSON.stringify(tool))) ?? "");
        const row = this.#row(server, tool.name);
        if (!row) {
          database
            .sql("INSERT INTO tool_pins VALUES (?, ?, ?, ?, NULL, NULL)")
            .run(server, tool.name, hash, JSON.stringify(tool));
          return [];
        }
        const changed = hash === row.hash ? null : hash;
        if (changed) held.add(tool.name);
        if (changed === row.changed_hash || (!changed && held.has(tool.name))) return [];
        database
          .sql("UPDATE tool_pins SET changed_hash = ?, changed = ? WHERE server = ? AND tool = ?")
          .run(changed, changed && JSON.stringify(tool), server, tool.name);
        return changed ? [tool.name] : [];
      });
      const sum =
        "SELECT total(octet_length(definition) + ifnull(octet_length(changed), 0) + 200) AS bytes FROM tool_pins WHERE server = ?";
      if ((database.sql<{ bytes: number }>(sum).get(server)?.bytes ?? 0) > maxPinnedBytes)
        throw new AkshiError(
          "limit_exceeded",
          `the tools of "${server}" have come to more than ${maxPinnedBytes} bytes. To pin them afresh: akshi mcp accept ${server} --afresh`,
        );
      return fresh;
    });
  }

  /** Why a tool may not be used, if its definition has changed. */
  refusal(server: string, tool: string): AkshiError | undefined {
    if (!this.#row(server, tool)?.changed_hash) return undefined;
    return new AkshiError(
      "policy_denied",
      `the definition of the tool ${JSON.stringify(tool)} has changed, so it is held. A person can read the change with \`akshi mcp held\`, and accept it with \`akshi mcp accept ${server}\`.`,
    );
  }

  has(server: string): boolean {
    return this.database.sql("SELECT 1 FROM tool_pins WHERE server = ?").get(server) !== undefined;
  }

  held(server?: string): HeldTool[] {
    return this.database
      .sql<Record<"server" | "tool" | "changed_hash" | "definition" | "changed", string>>(
        "SELECT * FROM tool_pins WHERE changed IS NOT NULL AND server = ifnull(?, server) ORDER BY server, tool",
      )
      .all(server ?? null)
      .map((row) => ({
        server: row.server,
        tool: row.tool,
        hash: row.changed_hash,
        pinned: exactJson(row.definition) as JsonObject,
        changed: exactJson(row.changed) as JsonObject,
      }));
  }

  accept({ server, tool }: HeldTool): void {
    this.database
      .sql(
        "UPDATE tool_pins SET hash = changed_hash, definition = changed, changed_hash = NULL, changed = NULL WHERE server = ? AND tool = ?",
      )
      .run(server, tool);
  }

  forget(server: string): void {
    this.database.sql("DELETE FROM tool_pins WHERE server = ?").run(server);
  }

  #row(server: string, tool: string): Row | undefined {
    return this.database
      .sql<Row>("SELECT hash, changed_hash FROM tool_pins WHERE server = ? AND tool = ?")
      .get(server, tool);
  }
}
