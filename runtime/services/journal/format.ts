/** What is signed. Both formats are stored and sent, so each names its version. */
import * as z from "zod";
import { sha256Hex } from "../../base/common/hash.ts";
import { topicName } from "../../base/config/sections/sync.ts";
import { JOURNAL_LIMITS } from "../../base/limits/journal.ts";
import { canonical } from "../../record/identity/signer.ts";

export const WRITER_TYPE = "akshi.journal.writer.v1";
export const ENTRY_TYPE = "akshi.journal.entry.v1";

export const didKey = z
  .string()
  .regex(/^did:key:z6Mk[1-9A-HJ-NP-Za-km-z]{44}$/, "must be an Ed25519 did:key");
export const agentName = z.string().regex(/^[A-Za-z0-9][\w.-]{0,63}$/);
export const writerId = z.string().regex(/^[0-9a-f]{32}$/);
export const changeHash = z.string().regex(/^[0-9a-f]{64}$/);
export const signature = z.string().max(128);

/** A node's word that an agent of its own writes to a topic with this key. */
export const credentialSchema = z.strictObject({
  type: z.literal(WRITER_TYPE),
  node: didKey,
  agent: agentName,
  did: didKey,
  incarnation: z.string().max(64),
  topic: topicName,
  /** False: written by an agent that had opted out, and never to leave its node. */
  shared: z.boolean(),
  signature,
});
export type Credential = z.infer<typeof credentialSchema>;

/** An entry, whose JSON text its agent signs. */
export const bodySchema = z.strictObject({
  type: z.literal(ENTRY_TYPE),
  writer: writerId,
  /** Its place among its writer's entries, from 1. */
  index: z.int().min(1),
  /** The hash of the writer's change before it. */
  previous: changeHash.nullable(),
  /** The time in milliseconds, or if that is later, one past all that its node had seen of the topic. */
  clock: z.int().min(0),
  ts: z.iso.datetime().max(32),
  key: z.string().max(JOURNAL_LIMITS.maxKeyChars).optional(),
  text: z.string().max(JOURNAL_LIMITS.maxEntryChars),
});
export type Body = z.infer<typeof bodySchema>;

/** An entry's signed text, and what it says. */
export interface Signed {
  json: string;
  body: Body;
  signature: string;
}

/** An entry as agents and users see it. */
export const entrySchema = z.object({
  seq: z.int().describe("Its place in this node's copy of the journal. Late arrivals get later numbers."),
  ts: z.string(),
  topic: z.string(),
  agent: z.string(),
  key: z.string().optional(),
  payload: z.string(),
  did: z.string().describe("The agent's key, which signed it."),
  node: z.string().describe("The key of the node where it was written."),
  hash: z.string().describe("The hash of its Automerge change, the same on every node."),
  signature: z.string(),
});
export type JournalEntry = z.infer<typeof entrySchema>;

/** Also the writer's Automerge actor. Entries name it, so none can be moved to another agent, node or topic. */
export function idOf({ signature, ...statement }: Credential): string {
  return sha256Hex(canonical(statement)).slice(0, 32);
}
