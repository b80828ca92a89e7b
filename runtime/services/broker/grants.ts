import { type Clock, isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { Database } from "../../base/store/database.ts";

/** An agent's use of one endpoint's credential. `domain` is the endpoint's name. */
export type Grant = {
  agent: string;
  domain: string;
  url: string;
  status: "active" | "revoked";
  granted_at: string;
  revoked_at?: string;
};

const MIGRATIONS = [
  `CREATE TABLE broker_grants (
     agent TEXT NOT NULL, domain TEXT NOT NULL, granted_at TEXT NOT NULL, revoked_at TEXT,
     PRIMARY KEY (agent, domain)) STRICT, WITHOUT ROWID`,
];

/** The config gives grants. This remembers which of them an operator has revoked. */
export class Grants {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    database.migrate("broker_grants", MIGRATIONS);
  }

  /** Also notes the time at which each was first seen. */
  list(agents: readonly AgentConfig[]): Grant[] {
    return agents.flatMap(({ name: agent, endpoints }) =>
      endpoints.flatMap(({ name: domain, url, credential }): Grant[] => {
        if (!credential) return [];
        this.database
          .sql("INSERT OR IGNORE INTO broker_grants VALUES (?, ?, ?, NULL)")
          .run(agent, domain, isoTime(this.clock()));
        const { granted_at = "", revoked_at } = this.#row(agent, domain) ?? {};
        return [
          {
            agent,
            domain,
            url,
            status: revoked_at ? "revoked" : "active",
            granted_at,
            revoked_at: revoked_at ?? undefined,
          },
        ];
      }),
    );
  }

  isRevoked(agent: string, domain: string): boolean {
    return Boolean(this.#row(agent, domain)?.revoked_at);
  }

  change(agent: AgentConfig, domain: string, status: Grant["status"]): void {
    if (!this.list([agent]).some((grant) => grant.domain === domain && grant.status !== status)) {
      const was = status === "revoked" ? "active" : "revoked";
      throw new AkshiError(
        "not_found",
        `"${agent.name}" has no ${was} grant named ${JSON.stringify(domain)}. See \`akshi grants list\`.`,
      );
    }
    const revokedAt = status === "revoked" ? isoTime(this.clock()) : null;
    this.database
      .sql("UPDATE broker_grants SET revoked_at = ? WHERE agent = ? AND domain = ?")
      .run(revokedAt, agent.name, domain);
  }

  #row(agent: string, domain: string): { granted_at: string; revoked_at: string | null } | undefined {
    return this.database
      .sql<{ granted_at: string; revoked_at: string | null }>(
        "SELECT granted_at, revoked_at FROM broker_grants WHERE agent = ? AND domain = ?",
      )
      .get(agent, domain);
  }
}
