import { type Clock, isoTime } from "../../base/common/clock.ts";
import { digest } from "../../base/common/hash.ts";
import type { Sliced } from "../../base/common/slices.ts";
import type { Database } from "../../base/store/database.ts";
import { metered, sizeOf } from "../../base/store/usage.ts";
import type { Identity } from "../identity/identity.ts";
import { canonical } from "../identity/signer.ts";
import {
  AUDIT_VERSION,
  type ChainLink,
  type Checkpoint,
  type Receipt,
  type ReceiptBody,
  type Statement,
} from "./format.ts";

/** `body` is the canonical JSON that was signed. Rows this long are slower and larger in a `WITHOUT ROWID` table. */
const MIGRATIONS = [
  `CREATE TABLE receipts (
     agent TEXT NOT NULL, seq INTEGER NOT NULL, time INTEGER NOT NULL,
     hash TEXT NOT NULL, signature TEXT NOT NULL, body TEXT NOT NULL,
     PRIMARY KEY (agent, seq)) STRICT;
   CREATE TABLE receipt_checkpoints (agent TEXT PRIMARY KEY, body TEXT NOT NULL) STRICT`,
  metered({ table: "receipts", kind: "receipts", owner: "$.agent", bytes: sizeOf(220, "body") }),
];

const PAGE_ROWS = 1000;

/** One signed hash chain for each agent. */
export class Receipts {
  constructor(
    private readonly database: Database,
    private readonly identity: Identity,
    private readonly clock: Clock,
  ) {
    database.migrate("receipts", MIGRATIONS);
  }

  /** Returns the receipt's `seq`. The head is read each time, so a rolled-back receipt leaves no gap. */
  append(agent: string, statement: Statement): number {
    const head = this.head(agent);
    const signer = this.identity.agent(agent);
    const time = this.clock();
    const seq = (head?.seq ?? 0) + 1;
    const link = {
      type: "akshi.receipt",
      version: AUDIT_VERSION,
      agent,
      did: signer.did,
      seq,
      ts: isoTime(time),
      prev: head?.hash ?? null,
    } as const;
    const body = wellFormed(Object.assign(link, statement) satisfies ReceiptBody);
    this.database
      .sql("INSERT INTO receipts VALUES (?, ?, ?, ?, ?, ?)")
      .run(agent, seq, time, digest(body), signer.sign(body), body);
    return seq;
  }

  head(agent: string): ChainLink | undefined {
    const last = this.database.sql<ChainLink>(
      "SELECT seq, hash FROM receipts WHERE agent = ? ORDER BY seq DESC LIMIT 1",
    );
    return last.get(agent) ?? this.checkpoint(agent);
  }

  checkpoint(agent: string): Checkpoint | undefined {
    const row = this.database
      .sql<{ body: string }>("SELECT body FROM receipt_checkpoints WHERE agent = ?")
      .get(agent);
    return row && (JSON.parse(row.body) as Checkpoint);
  }

  /** The names of the chains that hold receipts, in order. It hops along the index, rather than read every row. */
  agents(): string[] {
    const names: string[] = [];
    const next = this.database.sql<{ agent: string }>(
      "SELECT agent FROM receipts WHERE agent > ? ORDER BY agent LIMIT 1",
    );
    for (let row = next.get(""); row; row = next.get(row.agent)) names.push(row.agent);
    return names;
  }

  /** For a node with a new key, once the old key's chains have been exported. */
  startAfresh(): void {
    for (const table of ["receipts", "receipt_checkpoints"]) this.database.sql(`DELETE FROM ${table}`).run();
  }

  /** Drops the start of each chain, and leaves a checkpoint from which the rest verifies. */
  *prune(maxAgeMs: number): Sliced {
    const cutoff = this.clock() - maxAgeMs;
    for (const agent of this.agents()) while (this.#dropSome(agent, cutoff)) yield;
  }

  #dropSome(agent: string, cutoff: number): boolean {
    let last: ChainLink | undefined;
    const oldest = this.database.sql<ChainLink & { time: number }>(
      `SELECT seq, hash, time FROM receipts WHERE agent = ? ORDER BY seq LIMIT ${PAGE_ROWS}`,
    );
    for (const { seq, hash, time } of oldest.iterate(agent)) {
      if (time >= cutoff) break;
      last = { seq, hash };
    }
    if (!last) return false;
    const checkpoint = this.identity.node.seal({
      type: "akshi.checkpoint",
      version: AUDIT_VERSION,
      agent,
      ...last,
      pruned_at: isoTime(this.clock()),
    });
    this.database.transaction(() => {
      this.database
        .sql("INSERT OR REPLACE INTO receipt_checkpoints VALUES (?, ?)")
        .run(agent, JSON.stringify(checkpoint));
      this.database.sql("DELETE FROM receipts WHERE agent = ? AND seq <= ?").run(agent, checkpoint.seq);
    });
    return true;
  }
}

/** A stretch of one chain, read in pages so that memory stays flat. */
export function* readReceipts(
  database: Database,
  agent: string,
  firstSeq: number,
  lastSeq: number,
): Generator<Receipt> {
  const page = database.sql<{ body: string; hash: string; signature: string }>(
    "SELECT body, hash, signature FROM receipts WHERE agent = ? AND seq BETWEEN ? AND ? ORDER BY seq",
  );
  for (let from = firstSeq; from <= lastSeq; from += PAGE_ROWS) {
    for (const { body, hash, signature } of page.all(agent, from, Math.min(lastSeq, from + PAGE_ROWS - 1)))
      yield { ...(JSON.parse(body) as ReceiptBody), hash, signature };
  }
}

/** RFC 8785 refuses half a surrogate pair, which a server's error text can hold. That must not cost the receipt. */
function wellFormed(body: object): string {
  try {
    return canonical(body);
  } catch {
    const mend = (_key: string, value: unknown): unknown =>
      typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\uFFFD") : value;
    return canonical(JSON.parse(JSON.stringify(body, mend)) as object);
  }
}
