import * as z from "zod";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { type Credential, credentialSchema, signature } from "../journal/format.ts";
import type { EntryRow, Writer } from "../journal/store.ts";

/** A signed entry on its way to another node. */
export const envelopeSchema = z.object({
  /** The JSON that the agent signed, in base64. */
  payload: z.string().max(MESH_LIMITS.maxPayloadChars),
  signature,
  /** Needed only with a writer's first entry. */
  writer: credentialSchema.optional(),
});
export type Envelope = z.infer<typeof envelopeSchema>;

export function toEnvelope({ json, signature, position }: EntryRow, writer: Writer): Envelope {
  return {
    payload: Buffer.from(json).toString("base64"),
    signature,
    ...(position === 1 && { writer: JSON.parse(writer.credential) as Credential }),
  };
}
