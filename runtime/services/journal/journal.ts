import { type Clock, isoTime } from "../../base/common/clock.ts";
import type { Events } from "../../base/common/events.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { JOURNAL_LIMITS } from "../../base/limits/journal.ts";
import type { Database } from "../../base/store/database.ts";
import type { Identity } from "../../record/identity/identity.ts";
import { type Body, type Credential, ENTRY_TYPE, type JournalEntry, WRITER_TYPE } from "./format.ts";
import { JournalStore, toEntry, type Writer } from "./store.ts";

export type Author = Pick<AgentConfig, "name" | "journal">;

export interface JournalParts {
  config: { agents: readonly Author[] };
  database: Database;
  identity: Identity;
  events: Events;
  clock: Clock;
  incarnation(): string;
}

export interface JournalQuery {
  topic?: string;
  /** The first entries after this `seq`. Without it, the last. */
  since?: number;
  before?: number;
  limit: number;
  /** `shared` is the same on every node. */
  order: "seq" | "shared";
}

/** Append-only, signed records. Agents with the same topic share one. */
export class Journal {
  readonly store: JournalStore;
  readonly #credentials = new Map<string, Credential>();
  #incarnation: string | undefined;

  constructor(private readonly parts: JournalParts) {
    this.store = new JournalStore(parts.database);
  }

  /** Returns the entry's sequence number. */
  append(agent: Author, text: string, key?: string): number {
    const { database, identity, clock } = this.parts;
    return database.transaction(() => {
      const writer = this.store.enrol(this.#credentialOf(agent));
      const now = Math.round(clock());
      // An entry comes after all that its writer could have read, whatever the clocks say.
      const after = Math.min(this.store.lastClock(writer.topic) + 1, Number.MAX_SAFE_INTEGER);
      const body: Body = {
        type: ENTRY_TYPE,
        writer: writer.id,
        index: writer.count + 1,
        previous: writer.head,
        clock: Math.max(now, after),
        ts: isoTime(now),
        key,
        text,
      };
      const json = JSON.stringify(body);
      const seq = this.store.extend(writer, { json, body, signature: identity.agent(agent.name).sign(json) });
      this.announce(writer, seq);
      return seq;
    });
  }

  /** Tells listeners, once the transaction commits, that a journal has grown to `seq`. */
  announce({ topic, agent, node }: Writer, seq: number): void {
    this.parts.database.afterCommit(() => this.parts.events.emit("journal", { topic, agent, node, seq }));
  }

  /** What an agent reads. */
  read(name: string, since: number): JournalEntry[] {
    return this.store.after(this.topicOf(name), since, JOURNAL_LIMITS.maxEntriesPerRead).map(toEntry);
  }

  /** Oldest first. */
  list({ topic, since, before, limit, order }: JournalQuery): JournalEntry[] {
    const filters = Object.entries({ "e.topic = ?": topic, "seq > ?": since, "seq < ?": before }).filter(
      ([, value]) => value !== undefined,
    );
    const latest = since === undefined;
    const columns = order === "shared" ? ["clock", "writer", "position"] : [topic ? "seq" : "e.id"];
    const sorted = columns.map((column) => `${column} ${latest ? "DESC" : "ASC"}`).join(", ");
    const where = filters.map(([condition]) => condition).join(" AND ") || "true";
    const rows = this.store.select(`${where} ORDER BY ${sorted} LIMIT ?`, [
      ...filters.map(([, value]) => value),
      limit,
    ]);
    return (latest ? rows.reverse() : rows).map(toEntry);
  }

  topicOf(name: string): string {
    return this.store.topicOf(name, this.parts.config.agents);
  }

  #credentialOf({ name, journal: { topic, syncs } }: Author): Credential {
    const { identity } = this.parts;
    const key = `${name} ${topic} ${syncs}`;
    const credential =
      this.#credentials.get(key) ??
      identity.node.seal({
        type: WRITER_TYPE,
        node: identity.node.did,
        agent: name,
        did: identity.agent(name).did,
        incarnation: (this.#incarnation ??= this.parts.incarnation()),
        topic,
        shared: syncs,
      } as const);
    this.#credentials.set(key, credential);
    return credential;
  }
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    journal: { topic: string; agent: string; node: string; seq: number };
  }
}
