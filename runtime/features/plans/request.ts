import * as z from "zod";

export const planRequest = z.object({
  plan: z.record(z.string(), z.unknown()),
  agent: z.string().optional(),
  inputs: z.record(z.string(), z.unknown()).default({}),
  signer: z.string().optional(),
});

export type PlanRequest = z.infer<typeof planRequest>;
