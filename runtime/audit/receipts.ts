import { type Clock, isoTime } from "../common/clock.ts";
import type { ErrorBody } from "../common/errors.ts";
import { digest } from "../common/hash.ts";
import type { JsonObject } from "../common/json.ts";
import type { Identity } from "../identity/identity.ts";
import { canonical } from "../identity/signer.ts";
import type { Database } from "../store/database.ts";

/** What a receipt says. docs/receipts.md describes each field. */
export interface Statement {
  kind: "call" | "intent" | "denial" | "approval" | "attestation" | "operator";
  action: string;
  target: string;
  outcome: "ok" | "error" | "denied" | "unknown";
  error?: ErrorBody;
  facts?: JsonObject;
  trace_id?: string;
  /** For the outcome of an action outside the node, the `seq` of its intent. */
  intent?: number;
}

export interface ReceiptBody extends Statement {
  type: "akshi.receipt";
  version: 1;
  agent: string;
  did: string;
  seq: number;
  ts: string;
  /** The hash of the agent's previous receipt. Null for its first. */
  prev: string | null;
}

export interface Receipt extends ReceiptBody {
  hash: string;
  signature: string;
}

export interface ChainLink {
  seq: number;
  hash: string;
}

/** `body` is the canonical JSON that was signed. */
const MIGRATIONS = [
  `CREATE TABLE receipts (
     agent TEXT NOT NULL, seq INTEGER NOT NULL, time INTEGER NOT NULL,
     hash TEXT NOT NULL, signature TEXT NOT NULL, body TEXT NOT NULL,
     PRIMARY KEY (agent, seq)) STRICT, WITHOUT ROWID`,
];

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
    const link = { agent, did: signer.did, seq, ts: isoTime(time), prev: head?.hash ?? null };
    const body = canonical({
      type: "akshi.receipt",
      version: 1,
      ...link,
      ...statement,
    } satisfies ReceiptBody);
    this.database
      .sql("INSERT INTO receipts VALUES (?, ?, ?, ?, ?, ?)")
      .run(agent, seq, time, digest(body), signer.sign(body), body);
    return seq;
  }

  head(agent: string): ChainLink | undefined {
    return this.database
      .sql<ChainLink>("SELECT seq, hash FROM receipts WHERE agent = ? ORDER BY seq DESC LIMIT 1")
      .get(agent);
  }
}
