import { randomBytes } from "node:crypto";
import { type Clock, isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import { didYouMean } from "../../base/common/strings.ts";
import type { Scope } from "../../base/control/scopes.ts";
import { API_LIMITS } from "../../base/limits/api.ts";
import type { Database } from "../../base/store/database.ts";

export type NamedToken = { name: string; scope: Scope; agent: string | null; created_at: string };

const MIGRATIONS = [
  `CREATE TABLE api_tokens (
     name TEXT PRIMARY KEY, scope TEXT NOT NULL, created_at TEXT NOT NULL, hash TEXT NOT NULL UNIQUE) STRICT`,
  "ALTER TABLE api_tokens ADD COLUMN agent TEXT",
];
const SELECT = "SELECT name, scope, agent, created_at FROM api_tokens";

/** The API's tokens besides the node's own. Each is 256 random bits, so a plain hash is all that need be kept. */
export class NamedTokens {
  constructor(private readonly parts: { database: Database; events: Events; clock: Clock }) {
    parts.database.migrate("api-tokens", MIGRATIONS);
  }

  /** This is the only time that the token itself is known. */
  create(name: string, scope: Scope, agent: string | null = null): NamedToken & { token: string } {
    const all = this.list();
    if (all.some((one) => one.name === name))
      throw new AkshiError(
        "conflict",
        `a token named "${name}" exists. Choose another name, or first run \`akshi token revoke ${name}\`.`,
      );
    if (all.length >= API_LIMITS.maxNamedTokens)
      throw new AkshiError(
        "limit_exceeded",
        `a node may have ${API_LIMITS.maxNamedTokens} named tokens. Revoke one.`,
      );
    const token = `akshi_${randomBytes(32).toString("base64url")}`;
    const created_at = isoTime(this.parts.clock());
    this.parts.database
      .sql("INSERT INTO api_tokens VALUES (?, ?, ?, ?, ?)")
      .run(name, scope, created_at, sha256Hex(token), agent);
    return { name, scope, agent, created_at, token };
  }

  list(): NamedToken[] {
    return this.parts.database.sql<NamedToken>(`${SELECT} ORDER BY name`).all();
  }

  withHash(hash: string): NamedToken | undefined {
    return this.parts.database.sql<NamedToken>(`${SELECT} WHERE hash = ?`).get(hash);
  }

  revoke(name: string): NamedToken {
    const { database, events } = this.parts;
    const all = this.list();
    const token = all.find((one) => one.name === name);
    if (!token) {
      const hint = didYouMean(
        name,
        all.map((one) => one.name),
      );
      throw new AkshiError(
        "not_found",
        `there is no token named "${name}".${hint} \`akshi token list\` shows them.`,
      );
    }
    database.sql("DELETE FROM api_tokens WHERE name = ?").run(name);
    database.afterCommit(() => events.emit("token_revoked", { token: name }));
    return token;
  }
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    token_revoked: { token: string };
  }
}
