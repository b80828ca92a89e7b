import { type Clock, isoTime } from "../common/clock.ts";
import type { Events } from "../common/events.ts";
import { sha256Hex } from "../common/hash.ts";
import { exactJson, type JsonObject } from "../common/json.ts";
import { severitiesFrom, type Severity } from "../common/levels.ts";
import type { Sliced } from "../common/slices.ts";
import { clip } from "../common/strings.ts";
import { AGENT_LIMITS } from "../limits/node.ts";
import type { Database } from "./database.ts";
import { type PageQuery, readPage } from "./page.ts";
import { metered, sizeOf } from "./usage.ts";

/** The `finding` record of wit/findings.wit, where its fields are described. */
export interface ReportedFinding {
  key?: string | null;
  severity: Severity;
  title: string;
  detail: string;
  source?: string | null;
  line?: number | null;
  count?: number | null;
  classifiedBy?: string | null;
  attributes?: JsonObject | null;
  /** An ISO time, for a finding from outside that says when it was made. */
  ts?: string;
}

export type Finding = {
  seq: number;
  id: string;
  ts: string;
  first_ts: string;
  agent: string;
  severity: Severity;
  title: string;
  detail: string;
  count: number;
  source?: string;
  line?: number;
  classified_by?: string;
  attributes?: JsonObject;
};

export interface FindingFilter {
  agent?: string;
  /** This severity and above. */
  severity?: Severity;
  /** Empty for those that have none. */
  source?: string;
  search?: string;
}

export type FindingQuery = FindingFilter & PageQuery;

/** Each is SQL with one `?`, and applies when its value is given. */
export function conditionsOf({ agent, severity, source, search }: FindingFilter): Record<string, unknown> {
  return {
    "agent = ?": agent,
    "severity IN (SELECT value FROM json_each(?))": severity && JSON.stringify(severitiesFrom(severity)),
    "coalesce(source, '') = ?": source,
    "instr(lower(concat_ws(' ', title, detail, source)), lower(?))": search,
  };
}

const MIGRATIONS = [
  `CREATE TABLE findings (
     seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, ts TEXT NOT NULL, first_ts TEXT NOT NULL,
     agent TEXT NOT NULL, severity TEXT NOT NULL, title TEXT NOT NULL, detail TEXT NOT NULL,
     count INTEGER NOT NULL, source TEXT, line INTEGER, classified_by TEXT, attributes TEXT) STRICT;
   CREATE INDEX findings_by_agent ON findings (agent)`,
  "CREATE INDEX findings_by_hour ON findings (substr(ts, 1, 13), severity)",
  metered({
    table: "findings",
    kind: "findings",
    owner: "$.agent",
    bytes: sizeOf(200, "title", "detail", "source", "attributes"),
  }),
];

type Row = Record<string, string | number | null>;

export class Findings {
  constructor(
    private readonly database: Database,
    private readonly events: Events,
    private readonly clock: Clock,
  ) {
    database.migrate("findings", MIGRATIONS);
  }

  /** Stores a finding, or adds to the one with the same key. Either way it gets a new `seq`. */
  report(agent: string, reported: ReportedFinding): Finding {
    const { key, severity, title, detail, source } = reported;
    const id = sha256Hex(JSON.stringify([agent, key ?? [severity, title, source ?? null]])).slice(0, 20);
    const ts = reported.ts ?? isoTime(this.clock());
    const added = reported.count ?? 1;
    const known = this.database.sql<Row>("SELECT * FROM findings WHERE id = ?").get(id);
    const text = {
      title: clip(title, AGENT_LIMITS.maxTitleChars),
      detail: clip(detail, AGENT_LIMITS.maxDetailChars),
      classified_by: reported.classifiedBy ?? null,
    };
    const row = this.database
      .sql<Row>(
        `INSERT OR REPLACE INTO findings VALUES (NULL, :id, :ts, :first_ts, :agent, :severity, :title, :detail,
           :count, :source, :line, :classified_by, :attributes) RETURNING *`,
      )
      .get({
        id,
        first_ts: ts,
        agent,
        source: source ?? null,
        line: reported.line ?? null,
        attributes: null,
        ...known,
        ...(known && detail === "" ? {} : text),
        ...(reported.attributes && { attributes: JSON.stringify(reported.attributes) }),
        ts,
        severity,
        count: Math.min(Number(known?.count ?? 0) + added, Number.MAX_SAFE_INTEGER),
      });
    const finding = fromRow(row ?? {});
    this.database.afterCommit(() => this.events.emit("finding", { ...finding, added }));
    return finding;
  }

  read(query: FindingQuery): Finding[] {
    return readPage<Row>(this.database, "SELECT * FROM findings", query, conditionsOf(query)).map(fromRow);
  }

  *prune(): Sliced {
    const { maxFindingsKept } = AGENT_LIMITS;
    // Each finding counts as 200 bytes or more, so no other agent can have too many.
    const large = this.database.sql<{ owner: string }>(
      "SELECT owner FROM storage_usage WHERE kind = 'findings' AND bytes > ?",
    );
    const newestDropped = this.database.sql<{ seq: number }>(
      "SELECT seq FROM findings WHERE agent = ? ORDER BY seq DESC LIMIT 1 OFFSET ?",
    );
    const drop = this.database.sql(
      "DELETE FROM findings WHERE seq IN (SELECT seq FROM findings WHERE agent = ? AND seq <= ? LIMIT 200)",
    );
    for (const { owner } of large.all(200 * maxFindingsKept)) {
      const last = newestDropped.get(owner, maxFindingsKept);
      while (last && drop.run(owner, last.seq).changes > 0) yield;
    }
  }
}

function fromRow({ attributes, ...columns }: Row): Finding {
  const present = Object.fromEntries(Object.entries(columns).filter(([, value]) => value !== null));
  return {
    ...present,
    ...(typeof attributes === "string" && { attributes: exactJson(attributes) as JsonObject }),
  } as Finding;
}

declare module "../common/events.ts" {
  interface EventTypes {
    /** `added` is what this report added to its count. */
    finding: Finding & { added: number };
  }
}
