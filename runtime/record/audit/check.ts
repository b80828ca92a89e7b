/** The rules by which an export verifies. The command and the dashboard each bring their own cryptography. */
import canonicalize from "canonicalize";
import { AkshiError } from "../../base/common/errors.ts";
import { isObject } from "../../base/common/json.ts";
import {
  AUDIT_VERSION,
  type ChainHead,
  type ExportFilter,
  type ExportHeader,
  type Receipt,
} from "./format.ts";

export interface Cryptography {
  /** `sha256:` and then hex. */
  digest(text: string): string;
  /** False, too, when `did` or `signature` is malformed. */
  isSignedBy(did: string, text: string, signature: string): Promise<boolean>;
}

export type ReceiptName = { agent: string; seq: number };

export type Verdict = {
  valid: boolean;
  /** Null when the header itself does not verify. */
  signer: string | null;
  node_name?: string;
  exported_at?: string;
  filter?: ExportFilter;
  chains: number;
  /** How many were good. */
  receipts: number;
  /** Actions that began, and whose outcome is not in the export. */
  unknown_outcomes: number;
  first_bad: ReceiptName | null;
  problem: string | null;
};

/** Signatures are checked this many at a time, so that they can use every core. */
const BATCH = 256;

/** `signer` pins the node's DID. An `AkshiError` from `receipts` counts against the receipt that was due. */
export async function checkExport(
  header: unknown,
  receipts: Iterable<unknown> | AsyncIterable<unknown>,
  cryptography: Cryptography,
  signer?: string,
): Promise<Verdict> {
  const empty = { chains: 0, receipts: 0, unknown_outcomes: 0, first_bad: null };
  const problem = await headerProblem(header, cryptography, signer);
  if (problem) return { valid: false, signer: null, ...empty, problem };
  const { node, node_name, exported_at, filter, heads } = header as ExportHeader;
  const walk = new Walk(heads, cryptography);
  const bad = await walk.through(receipts);
  return {
    valid: !bad,
    signer: node,
    node_name,
    exported_at,
    filter,
    chains: heads.length,
    receipts: walk.good,
    unknown_outcomes: walk.openIntents,
    first_bad: bad?.name ?? null,
    problem: bad?.problem ?? null,
  };
}

/** What is wrong with one receipt on its own, if anything. */
export async function receiptProblem(
  receipt: unknown,
  cryptography: Cryptography,
): Promise<string | undefined> {
  if (!isObject(receipt) || receipt.type !== "akshi.receipt") return "it is not a receipt";
  const { hash, signature, ...body } = receipt as unknown as Receipt;
  const text = canonical(body);
  if (cryptography.digest(text) !== hash) return "it was changed: its content does not match its hash";
  if (!(await cryptography.isSignedBy(body.did, text, signature))) return "its signature is not its agent's";
  return body.version > AUDIT_VERSION ? "it is from a newer release: upgrade Akshi" : undefined;
}

/** Text that RFC 8785 refuses was never signed, and neither was the empty text that stands for it. */
function canonical(value: object): string {
  try {
    return canonicalize(value) ?? "";
  } catch {
    return "";
  }
}

async function headerProblem(
  value: unknown,
  cryptography: Cryptography,
  signer?: string,
): Promise<string | undefined> {
  if (!isObject(value) || value.type !== "akshi.audit-export" || !Array.isArray(value.heads))
    return "it is not an audit export. Make one with `akshi audit export`";
  const header = value as unknown as ExportHeader;
  const sealed = ({ signature, ...rest }: { signature: string }): Promise<boolean> =>
    cryptography.isSignedBy(header.node, canonical(rest), signature);
  if (header.version > AUDIT_VERSION)
    return `it has format ${header.version}, from a newer release: upgrade Akshi`;
  if (!(await sealed(header)))
    return "its header or a chain's head was changed: the node's signature does not match";
  if (signer !== undefined && signer !== header.node)
    return `it was signed by ${header.node}, not by ${signer}`;
  const cutAtStart = header.filter.since !== undefined || header.filter.limit !== undefined;
  for (const head of header.heads) {
    if (!(await sealed(head))) return `the head of ${head.agent} is not signed by the node`;
    const { checkpoint } = head;
    const accountedFor = checkpoint
      ? checkpoint.seq === head.first_seq - 1 && checkpoint.hash === head.prev && (await sealed(checkpoint))
      : cutAtStart || head.first_seq === 1;
    if (!accountedFor)
      return `the receipts of ${head.agent} before ${head.first_seq} are gone, and no checkpoint accounts for them`;
  }
  return undefined;
}

interface Bad {
  name: ReceiptName | null;
  problem: string;
}

/** Follows the chains in the order of their heads, which say exactly which receipt is due next. */
class Walk {
  good = 0;
  openIntents = 0;
  #chain = 0;
  #last: Receipt | undefined;

  constructor(
    private readonly heads: ChainHead[],
    private readonly cryptography: Cryptography,
  ) {}

  async through(receipts: Iterable<unknown> | AsyncIterable<unknown>): Promise<Bad | undefined> {
    const batch: unknown[] = [];
    let unreadable: string | undefined;
    try {
      for await (const receipt of receipts) {
        const bad = batch.push(receipt) === BATCH && (await this.#take(batch.splice(0)));
        if (bad) return bad;
      }
    } catch (error) {
      if (!(error instanceof AkshiError)) throw error;
      unreadable = error.detail;
    }
    const bad = await this.#take(batch);
    const problem = unreadable ?? (this.#due() && "it is missing: the export was cut off");
    return bad ?? (problem ? { name: this.#due(), problem } : undefined);
  }

  async #take(batch: unknown[]): Promise<Bad | undefined> {
    const problems = await Promise.all(batch.map((receipt) => receiptProblem(receipt, this.cryptography)));
    for (const [index, receipt] of batch.entries()) {
      const problem = problems[index] ?? this.#advance(receipt as Receipt);
      if (problem) return { name: this.#due(), problem };
    }
    return undefined;
  }

  #due(): ReceiptName | null {
    const head = this.heads[this.#chain];
    return head ? { agent: head.agent, seq: this.#last ? this.#last.seq + 1 : head.first_seq } : null;
  }

  #advance(receipt: Receipt): string | undefined {
    const head = this.heads[this.#chain];
    const found = `${receipt.agent} #${receipt.seq}`;
    if (!head) return `${found} stands after the last receipt that the node exported`;
    if (receipt.agent !== head.agent || receipt.seq !== this.#due()?.seq)
      return `it was removed or moved: ${found} stands in its place`;
    if (receipt.did !== head.did) return "its signature is not its agent's";
    if (receipt.prev !== (this.#last ? this.#last.hash : head.prev))
      return "it does not link to the receipt before it";
    if (receipt.seq === head.seq && receipt.hash !== head.hash)
      return "it is not the head that the node signed";
    this.good++;
    if (receipt.kind === "intent") this.openIntents++;
    if (receipt.intent !== undefined && receipt.intent >= head.first_seq) this.openIntents--;
    this.#last = receipt.seq === head.seq ? undefined : receipt;
    if (!this.#last) this.#chain++;
    return undefined;
  }
}
