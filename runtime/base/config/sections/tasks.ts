import * as z from "zod";

export const tasksSchema = z.strictObject({
  max_deliveries: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe("How many ticks may die holding a task before the task fails. Default: 3."),
  max_queued: z
    .int()
    .min(1)
    .max(100_000)
    .optional()
    .describe("Unfinished tasks for one agent. A further one is refused. Default: 10,000."),
  keep_days: z
    .number()
    .positive()
    .max(36_500)
    .optional()
    .describe("How long a finished task, and its idempotency key, is kept. Default: 30."),
});

export interface TasksConfig {
  maxDeliveries: number;
  maxQueued: number;
  keepMs: number;
}

export function resolveTasks(raw: z.infer<typeof tasksSchema> | undefined = {}): TasksConfig {
  return {
    maxDeliveries: raw.max_deliveries ?? 3,
    maxQueued: raw.max_queued ?? 10_000,
    keepMs: (raw.keep_days ?? 30) * 86_400_000,
  };
}
