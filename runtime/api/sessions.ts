import { randomBytes } from "node:crypto";
import type { Clock } from "../base/common/clock.ts";
import { sha256Hex } from "../base/common/hash.ts";
import { API_LIMITS } from "../base/limits/api.ts";
import type { Database } from "../base/store/database.ts";

const MIGRATIONS = [
  `CREATE TABLE api_sessions (hash TEXT PRIMARY KEY, token_id TEXT NOT NULL, expires INTEGER NOT NULL) STRICT`,
];

/** Browsers' logins. They outlive a restart, and only the hash of each cookie is kept. */
export class Sessions {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    database.migrate("api-sessions", MIGRATIONS);
  }

  /** Returns the cookie's value. `tokenId` stands for the token that logged in. */
  begin(tokenId: string): string {
    const { database } = this;
    const cookie = `v2.${randomBytes(32).toString("base64url")}`;
    const now = this.clock();
    database.transaction(() => {
      database
        .sql("INSERT INTO api_sessions VALUES (?, ?, ?)")
        .run(sha256Hex(cookie), tokenId, now + API_LIMITS.sessionMs);
      database
        .sql(
          `DELETE FROM api_sessions WHERE expires <= ? OR rowid IN (
             SELECT rowid FROM api_sessions WHERE token_id = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)`,
        )
        .run(now, tokenId, API_LIMITS.maxSessionsPerToken);
    });
    return cookie;
  }

  tokenIdOf(cookie: string): string | undefined {
    return this.database
      .sql<{ token_id: string }>("SELECT token_id FROM api_sessions WHERE hash = ? AND expires > ?")
      .get(sha256Hex(cookie), this.clock())?.token_id;
  }

  end(cookie: string): void {
    this.database.durably(() =>
      this.database.sql("DELETE FROM api_sessions WHERE hash = ?").run(sha256Hex(cookie)),
    );
  }
}
