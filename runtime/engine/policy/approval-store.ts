import { randomBytes } from "node:crypto";
import { type Clock, isoTime } from "../../base/common/clock.ts";
import { APPROVAL_LIMITS } from "../../base/limits/broker.ts";
import type { Database } from "../../base/store/database.ts";
import { metered, sizeOf } from "../../base/store/usage.ts";
import type { RiskCategory } from "../capabilities/operation.ts";

export type ApprovalStatus = "pending" | "approved" | "denied" | "timeout" | "cancelled";

export type Approval = {
  id: string;
  agent: string;
  capability: string;
  /** The host call, and the tool if it calls one. */
  action: string;
  target: string;
  /** What will be done, with padding as a count. */
  detail: string;
  /** How much of a long action `detail` leaves out. */
  hidden_chars?: number;
  /** The hash of the whole action, which can be read for as long as it waits. */
  action_hash?: string;
  /** Which line of the config asks for approval. */
  required_by: string;
  risk_score: number;
  risk_category: RiskCategory;
  risk_reasons: string[];
  trace_id: string;
  requested_at: string;
  expires_at: string;
  status: ApprovalStatus;
  decided_at?: string;
  operator?: string;
  reason?: string;
};

/** An "always": it covers one agent's later uses of one action on one target. */
export type StandingApproval = Pick<Approval, "id" | "agent" | "action" | "target"> & {
  operator: string;
  granted_at: string;
};

const MIGRATIONS = [
  `CREATE TABLE approvals (seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, status TEXT NOT NULL, approval TEXT NOT NULL) STRICT;
   CREATE INDEX approvals_pending ON approvals (status) WHERE status = 'pending';
   CREATE TABLE standing_approvals (
     id TEXT PRIMARY KEY, agent TEXT NOT NULL, action TEXT NOT NULL, target TEXT NOT NULL,
     operator TEXT NOT NULL, granted_at TEXT NOT NULL, UNIQUE (agent, action, target)) STRICT`,
  metered({
    table: "approvals",
    kind: "approvals",
    owner: "coalesce($.approval ->> 'agent', '')",
    bytes: sizeOf(60, "approval"),
    updated: "approval",
  }),
];

export function newId(prefix: string): string {
  return `${prefix}-${randomBytes(6).toString("hex")}`;
}

export class ApprovalStore {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    database.migrate("approvals", MIGRATIONS);
  }

  save(approval: Approval): void {
    const saved = this.database
      .sql<{ seq: number }>(
        `INSERT INTO approvals (id, status, approval) VALUES (?, ?, ?)
         ON CONFLICT (id) DO UPDATE SET status = excluded.status, approval = excluded.approval RETURNING seq`,
      )
      .get(approval.id, approval.status, JSON.stringify(approval));
    this.database
      .sql("DELETE FROM approvals WHERE seq <= ? AND status != 'pending'")
      .run((saved?.seq ?? 0) - APPROVAL_LIMITS.maxKept);
  }

  /** The riskiest first. */
  pending(): Approval[] {
    return this.#read("WHERE status = 'pending' ORDER BY seq").sort((a, b) => b.risk_score - a.risk_score);
  }

  /** The newest first, whatever became of them. */
  recent(limit: number): Approval[] {
    return this.#read("ORDER BY seq DESC LIMIT ?", limit);
  }

  find(id: string): Approval | undefined {
    return this.#read("WHERE id = ?", id)[0];
  }

  addStanding({ agent, action, target }: Approval, operator: string): void {
    this.database
      .sql("INSERT OR IGNORE INTO standing_approvals VALUES (?, ?, ?, ?, ?, ?)")
      .run(newId("always"), agent, action, target, operator, isoTime(this.clock()));
  }

  standingFor(agent: string, action: string, target: string): StandingApproval | undefined {
    return this.database
      .sql<StandingApproval>("SELECT * FROM standing_approvals WHERE agent = ? AND action = ? AND target = ?")
      .get(agent, action, target);
  }

  standing(): StandingApproval[] {
    return this.database.sql<StandingApproval>("SELECT * FROM standing_approvals ORDER BY granted_at").all();
  }

  removeStandingOf(agent: string): StandingApproval[] {
    return this.database
      .sql<StandingApproval>("DELETE FROM standing_approvals WHERE agent = ? RETURNING *")
      .all(agent);
  }

  removeStanding(id: string): StandingApproval | undefined {
    return this.database
      .sql<StandingApproval>("DELETE FROM standing_approvals WHERE id = ? RETURNING *")
      .get(id);
  }

  #read(clause: string, ...values: unknown[]): Approval[] {
    const rows = this.database
      .sql<{ approval: string }>(`SELECT approval FROM approvals ${clause}`)
      .all(...values);
    return rows.map(({ approval }) => JSON.parse(approval) as Approval);
  }
}
