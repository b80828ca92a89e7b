import * as z from "zod";
import { flag } from "./keys.ts";

export const topicName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w./-]{0,127}$/,
    "use up to 128 letters, digits and _ . / -, starting with a letter or digit",
  );

export const agentSyncKeys = {
  sync: z
    .strictObject({
      journal: z
        .strictObject({
          enabled: flag.describe(
            "Whether the mesh carries this agent's journal. Default: true, or false for a `local_only` agent.",
          ),
          topic: topicName
            .optional()
            .describe("Agents with the same topic share a journal, on any node. Default: the agent's name."),
        })
        .optional(),
    })
    .optional(),
};

export interface AgentJournal {
  topic: string;
  syncs: boolean;
}

export function resolveAgentJournal(
  { name, sync }: z.infer<z.ZodObject<typeof agentSyncKeys>> & { name: string },
  localOnly: boolean,
): AgentJournal {
  return { topic: sync?.journal?.topic ?? name, syncs: sync?.journal?.enabled ?? !localOnly };
}
