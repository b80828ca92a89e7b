import * as z from "zod";

/** Marks a key as one that is accepted but not taught. */
export function spellingOf<Schema extends z.ZodType>(first: string, schema: Schema): Schema {
  return schema.meta({ deprecated: true, description: `Another spelling of \`${first}\`.` });
}

export const text = z.string().min(1).optional();
export const flag = z.boolean().optional();
export const count = z.int().min(0).optional();
/** Up to 24 days, which is as long as a timer can wait. */
export const seconds = z.number().positive().max(2_073_600).optional();
export const millis = z.int().min(1).max(2_073_600_000).optional();
export const megabytes = z.int().min(1).max(4096).optional();

export function toMs(value: number | undefined): number | undefined {
  return value === undefined ? undefined : Math.max(1, Math.round(value * 1000));
}

/** In megabytes. */
export const quota = z
  .int()
  .min(0)
  .max(2 ** 32)
  .optional();
