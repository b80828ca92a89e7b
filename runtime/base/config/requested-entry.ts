import * as z from "zod";
import { agentSchema } from "./sections/agent.ts";
import { endpointSchema } from "./sections/endpoints.ts";

/** The keys of an entry that a package or a spec may ask for. None starts a program, spends money or holds a secret. */
export const requestedEntry = agentSchema
  .pick({
    filesystem: true,
    workspace_dir: true,
    file_pattern: true,
    watch: true,
    goal: true,
    prompt: true,
    tick_interval_secs: true,
    cron: true,
    fuel_limit: true,
    memory_limit_mb: true,
    timeout_secs: true,
  })
  .extend({
    capabilities: z.array(z.string()).optional(),
    endpoints: z.array(endpointSchema.omit({ headers: true })).optional(),
  });
