import { JOURNAL_LIMITS } from "../../base/limits/journal.ts";
import type { Database } from "../../base/store/database.ts";
import { metered, sizeOf } from "../../base/store/usage.ts";
import { type Body, type Credential, idOf, type JournalEntry, type Signed } from "./format.ts";
import { hashOf } from "./segment.ts";

const MIGRATIONS = [
  `CREATE TABLE journal_writers (
     id TEXT PRIMARY KEY, topic TEXT NOT NULL, node TEXT NOT NULL, agent TEXT NOT NULL, did TEXT NOT NULL,
     shared INTEGER NOT NULL, count INTEGER NOT NULL DEFAULT 0, head TEXT, credential TEXT NOT NULL) STRICT;
   CREATE INDEX journal_writers_by_topic ON journal_writers (topic);
   CREATE TABLE journal_entries (
     id INTEGER PRIMARY KEY, topic TEXT NOT NULL, seq INTEGER NOT NULL, writer TEXT NOT NULL,
     position INTEGER NOT NULL, clock INTEGER NOT NULL, hash TEXT NOT NULL, signature TEXT NOT NULL,
     json TEXT NOT NULL) STRICT;
   CREATE UNIQUE INDEX journal_by_seq ON journal_entries (topic, seq);
   CREATE UNIQUE INDEX journal_by_writer ON journal_entries (writer, position);
   CREATE INDEX journal_in_order ON journal_entries (topic, clock, writer, position)`,
  metered({
    table: "journal_entries",
    kind: "journal",
    owner: "coalesce((SELECT did FROM journal_writers WHERE id = $.writer), '')",
    bytes: sizeOf(600, "json"),
  }),
];

export interface Writer {
  id: string;
  topic: string;
  node: string;
  agent: string;
  did: string;
  shared: number;
  count: number;
  /** The hash of its last change. */
  head: string | null;
  credential: string;
}

export interface EntryRow extends Pick<Writer, "topic" | "node" | "agent" | "did"> {
  /** Rises over all topics. */
  id: number;
  seq: number;
  writer: string;
  /** The body's `index`. */
  position: number;
  clock: number;
  hash: string;
  signature: string;
  json: string;
}

export interface TopicSummary {
  topic: string;
  entries: number;
  agents: string[];
  /** The last change of each writer. It names all before it, so equal heads mean equal journals. */
  heads: string[];
}

export function toEntry({ seq, topic, agent, did, node, hash, signature, json }: EntryRow): JournalEntry {
  const { ts, key, text } = JSON.parse(json) as Body;
  return {
    seq,
    ts,
    topic,
    agent,
    ...(key !== undefined && { key }),
    payload: text,
    did,
    node,
    hash,
    signature,
  };
}

/** The tables of all journals. Nothing in them is ever changed or deleted, but a writer's count and head. */
export class JournalStore {
  constructor(readonly database: Database) {
    database.migrate("journal_segments", MIGRATIONS);
  }

  /** `where` is SQL that this program wrote, with a `?` for each value. */
  writers(where = "true", ...values: unknown[]): Writer[] {
    return this.database.sql<Writer>(`SELECT * FROM journal_writers WHERE ${where}`).all(...values);
  }

  countWriters(where = "true", ...values: unknown[]): number {
    const statement = this.database.sql<{ count: number }>(
      `SELECT count(*) AS count FROM journal_writers WHERE ${where}`,
    );
    return statement.get(...values)?.count ?? 0;
  }

  writer(id: string): Writer | undefined {
    return this.writers("id = ?", id)[0];
  }

  enrol(credential: Credential): Writer {
    const { topic, node, agent, did, shared } = credential;
    const id = idOf(credential);
    this.database
      .sql("INSERT OR IGNORE INTO journal_writers VALUES (?, ?, ?, ?, ?, ?, 0, NULL, ?)")
      .run(id, topic, node, agent, did, Number(shared), JSON.stringify(credential));
    return this.writer(id) as Writer;
  }

  /** Stores the next entry of `writer`, and moves `writer` on. The caller has checked it, in a transaction. */
  extend(writer: Writer, entry: Signed): number {
    const { id, topic } = writer;
    const { index, clock } = entry.body;
    const hash = hashOf(entry);
    const seq = this.lastSeq(topic) + 1;
    this.database
      .sql("INSERT INTO journal_entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)")
      .run(topic, seq, id, index, clock, hash, entry.signature, entry.json);
    this.database.sql("UPDATE journal_writers SET count = ?, head = ? WHERE id = ?").run(index, hash, id);
    Object.assign(writer, { count: index, head: hash });
    return seq;
  }

  lastSeq(topic: string): number {
    return this.#most("SELECT max(seq) AS most FROM journal_entries WHERE topic = ?", topic);
  }

  lastClock(topic: string): number {
    return this.#most("SELECT max(clock) AS most FROM journal_entries WHERE topic = ?", topic);
  }

  /** Stops once the rows hold `maxChars`. In `where`, the entry is `e`. */
  select(where: string, values: unknown[], maxChars = JOURNAL_LIMITS.maxCharsPerRead): EntryRow[] {
    const statement = this.database.sql<EntryRow>(
      `SELECT e.*, node, agent, did FROM journal_entries e CROSS JOIN journal_writers w ON w.id = e.writer WHERE ${where}`,
    );
    const rows: EntryRow[] = [];
    let chars = 0;
    for (const row of statement.iterate(...values)) {
      chars += row.json.length;
      if (chars > maxChars && rows.length > 0) break;
      rows.push(row);
    }
    return rows;
  }

  after(topic: string, seq: number, limit: number): EntryRow[] {
    return this.select("e.topic = ? AND seq > ? ORDER BY seq LIMIT ?", [topic, seq, limit]);
  }

  /** A writer's entries after its first `count`. */
  writtenBy(writer: string, count: number, limit: number, maxChars?: number): EntryRow[] {
    return this.select(
      "writer = ? AND position > ? ORDER BY position LIMIT ?",
      [writer, count, limit],
      maxChars,
    );
  }

  /** The topic of one of `agents`; else the topic of that name; else that of a peer's agent. */
  topicOf(name: string, agents: readonly { name: string; journal: { topic: string } }[]): string {
    const local = agents.find((agent) => agent.name === name);
    if (local) return local.journal.topic;
    const [writer] = this.writers(
      "? IN (topic, agent) ORDER BY topic = ? DESC, rowid DESC LIMIT 1",
      name,
      name,
    );
    return writer?.topic ?? name;
  }

  /** Named by either table, so that a check misses nothing that only one of them has. */
  topicsWritten(): string[] {
    return this.database
      .sql<{ topic: string }>("SELECT topic FROM journal_writers UNION SELECT topic FROM journal_entries")
      .all()
      .map(({ topic }) => topic);
  }

  topics(): TopicSummary[] {
    const topics = new Map<string, TopicSummary>();
    for (const { topic, agent, count, head } of this.writers("count > 0 ORDER BY topic, head")) {
      const summary = topics.get(topic) ?? { topic, entries: 0, agents: [], heads: [] };
      topics.set(topic, summary);
      summary.entries += count;
      summary.heads.push(String(head));
      if (!summary.agents.includes(agent)) summary.agents.push(agent);
    }
    return [...topics.values()];
  }

  #most(sql: string, topic: string): number {
    return this.database.sql<{ most: number | null }>(sql).get(topic)?.most ?? 0;
  }
}
