/** The signed formats of docs/receipts.md. The dashboard uses them too, so nothing here needs Node. */
import type { ErrorBody } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";

export const AUDIT_VERSION = 1;

/** What a receipt says. */
export interface Statement {
  kind: "call" | "intent" | "denial" | "approval" | "attestation" | "operator";
  action: string;
  /** The grant that it needed. */
  capability?: string;
  target: string;
  outcome: "ok" | "error" | "denied" | "unknown";
  error?: ErrorBody;
  facts?: JsonObject;
  trace_id?: string;
  /** For the outcome of an action outside the node, the `seq` of its intent. */
  intent?: number;
  /** The call's `index` in its trace, and the hashes of the arguments and the result that the trace holds. */
  traced?: { index: number; args?: string; result?: string };
}

export interface ReceiptBody extends Statement {
  type: "akshi.receipt";
  version: number;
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

/** The node's word that it dropped a chain's receipts, up to and including this link. */
export interface Checkpoint extends ChainLink {
  type: "akshi.checkpoint";
  version: number;
  agent: string;
  pruned_at: string;
  signature: string;
}

/** The node's word on which stretch of one chain an export holds. The link is its last receipt. */
export interface ChainHead extends ChainLink {
  type: "akshi.chain-head";
  version: number;
  agent: string;
  did: string;
  first_seq: number;
  /** The `prev` of the first receipt. */
  prev: string | null;
  checkpoint?: Checkpoint;
  signature: string;
}

export interface ExportFilter {
  agent?: string;
  since?: string;
  until?: string;
  limit?: number;
}

export interface ExportHeader {
  type: "akshi.audit-export";
  version: number;
  node: string;
  node_name: string;
  exported_at: string;
  filter: ExportFilter;
  heads: ChainHead[];
  signature: string;
}
