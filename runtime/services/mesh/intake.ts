import { AkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { validate } from "../../base/common/validate.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { isSealedBy, isSignedByAsync } from "../../record/identity/signer.ts";
import { bodySchema, type Credential, idOf, type Signed } from "../journal/format.ts";
import type { Journal } from "../journal/journal.ts";
import { envelopeSchema } from "./envelope.ts";
import type { Trust } from "./trust.ts";

export interface Intake {
  accepted: number;
  /** Already here, or ahead of one that is missing. Neither is a fault: repair sends what is needed. */
  duplicate: number;
  early: number;
  /** One reason for each envelope that was refused. */
  refusals: string[];
}

/** While one slice is stored, the thread pool checks the signatures of the next. */
const SLICE = 100;

const refuse = (why: string): AkshiError => new AkshiError("verification_failed", why);

interface Candidate extends Signed {
  credential: Credential;
  signed: Promise<boolean>;
}

/** The only way in for an entry from elsewhere. Nothing is stored before its author, signature and place are checked. */
export async function takeIn(
  journal: Journal,
  trust: Trust,
  envelopes: unknown[],
  carrier?: Peer,
): Promise<Intake> {
  const intake: Intake = { accepted: 0, duplicate: 0, early: 0, refusals: [] };
  const orRefused = <T>(work: () => T): T[] => {
    try {
      return [work()];
    } catch (error) {
      if (!(error instanceof AkshiError)) throw error;
      intake.refusals.push(error.detail);
      return [];
    }
  };
  const opened = envelopes.flatMap((envelope) => orRefused(() => open(envelope)));
  opened.sort((one, other) => one.body.index - other.body.index);

  const credentials = new Map<string, Credential>();
  const candidates = opened
    .flatMap(({ presented, ...entry }) =>
      orRefused((): Candidate[] => {
        const id = entry.body.writer;
        const credential = credentials.get(id) ?? credentialOf(journal, trust, id, presented, carrier);
        if (!credential) {
          intake.early++;
          return [];
        }
        credentials.set(id, credential);
        return [
          { ...entry, credential, signed: isSignedByAsync(credential.did, entry.json, entry.signature) },
        ];
      }),
    )
    .flat();

  for (let from = 0; from < candidates.length; from += SLICE) {
    const slice = candidates.slice(from, from + SLICE);
    const signed = await Promise.all(slice.map((candidate) => candidate.signed));
    journal.store.database.transaction(() => {
      const grown = new Map<string, number>();
      const admit = writerAdmission(journal);
      slice.forEach((candidate, at) => {
        if (!signed[at])
          intake.refusals.push(`an entry is not as agent "${candidate.credential.agent}" signed it`);
        else
          for (const outcome of orRefused(() => place(journal, candidate, grown, admit))) intake[outcome]++;
      });
      for (const [id, seq] of grown)
        for (const writer of journal.store.writers("id = ?", id)) journal.announce(writer, seq);
    });
  }
  return intake;
}

function open(envelope: unknown): Signed & { presented?: Credential } {
  const { payload, signature, writer } = validate(envelopeSchema, envelope, "an envelope");
  const json = Buffer.from(payload, "base64").toString();
  const { payload_hash: hash } = envelope as { payload_hash?: unknown };
  if (hash !== undefined && hash !== digest(json)) throw refuse("a payload does not match its payload_hash");
  let parsed: unknown;
  try {
    parsed = JSON.parse(json);
  } catch {
    throw refuse("a payload is not an entry in base64");
  }
  return { json, body: validate(bodySchema, parsed, "an entry"), signature, presented: writer };
}

/** Undefined when the writer is not known yet. It throws if the writer's entries are not taken. */
function credentialOf(
  { store }: Journal,
  trust: Trust,
  id: string,
  presented: Credential | undefined,
  carrier: Peer | undefined,
): Credential | undefined {
  const known = store.writer(id);
  const credential = known ? (JSON.parse(known.credential) as Credential) : presented;
  if (!credential) return undefined;
  const objection = credential.shared
    ? trust.objection(credential, carrier)
    : "its agent keeps it to its own node";
  if (objection) throw refuse(objection);
  if (!known && (idOf(credential) !== id || !isSealedBy(credential.node, credential)))
    throw refuse(`a writer's credential is not as ${credential.node} signed it`);
  return credential;
}

/** Throws unless there is room for a node's new writer. Counting reads them all, so it is done once a transaction. */
function writerAdmission({ store }: Journal): (node: string) => void {
  const { maxWriters, maxWritersPerNode } = MESH_LIMITS;
  const counts = new Map<string, number>();
  let total: number | undefined;
  return (node) => {
    const own = counts.get(node) ?? store.countWriters("node = ?", node);
    total ??= store.countWriters();
    const hasRoom = own < maxWritersPerNode && total < maxWriters;
    counts.set(node, own + Number(hasRoom));
    if (!hasRoom)
      throw refuse(
        `there is no room for another writer: ${maxWritersPerNode} for each node, and ${maxWriters} in all`,
      );
    total++;
  };
}

function place(
  { store }: Journal,
  entry: Candidate,
  grown: Map<string, number>,
  admit: (node: string) => void,
): "accepted" | "duplicate" | "early" {
  const { body, credential } = entry;
  const known = store.writer(body.writer);
  const count = known?.count ?? 0;
  if (body.index > count + 1) return "early";
  const forked = (): AkshiError =>
    refuse(
      `agent "${credential.agent}" of ${credential.node} has signed two histories. The first one seen stays`,
    );
  if (body.index <= count) {
    if (store.writtenBy(body.writer, body.index - 1, 1)[0]?.json !== entry.json) throw forked();
    return "duplicate";
  }
  if (body.previous !== (known?.head ?? null)) throw forked();
  if (!known) admit(credential.node);
  grown.set(body.writer, store.extend(known ?? store.enrol(credential), entry));
  return "accepted";
}
