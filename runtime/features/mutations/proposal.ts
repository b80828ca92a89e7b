/** A proposal: a signed diff of the config file, against one exact content. */
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { validate } from "../../base/common/validate.ts";
import { isSealedBy } from "../../record/identity/signer.ts";

const proposalSchema = z.strictObject({
  type: z.literal("akshi.mutation"),
  version: z.literal(1, "it is from a newer release: upgrade Akshi"),
  id: z.string(),
  node: z.string(),
  agent: z.string(),
  strategy: z.string(),
  created_at: z.string(),
  /** The hash of the config file. */
  base: z.string(),
  /** Empty when there is nothing to change. */
  diff: z.string(),
  reasons: z.array(z.string()),
  signature: z.string(),
});

export type Proposal = z.infer<typeof proposalSchema>;

/** What a strategy gives: the config's new text, and why. */
export interface Suggestion {
  text: string;
  reasons: string[];
}

export function verifyProposal(value: unknown): Proposal {
  const proposal = validate(proposalSchema, value, "the proposal");
  if (isSealedBy(proposal.node, proposal)) return proposal;
  throw new AkshiError(
    "verification_failed",
    "the proposal was altered after it was signed. Propose again, or edit the config yourself.",
  );
}
