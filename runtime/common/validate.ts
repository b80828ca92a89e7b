import type { z } from "zod";
import { AkshiError } from "./errors.ts";
import { clip } from "./strings.ts";

/** Parses input at an edge. `what` names it in the error. */
export function validate<T>(schema: z.ZodType<T>, input: unknown, what: string): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const tooLarge = issue?.code === "too_big" && issue.origin !== "number";
  const where = issue?.path.length ? ` at ${issue.path.join(".")}` : "";
  throw new AkshiError(
    tooLarge ? "limit_exceeded" : "invalid_argument",
    clip(`${what}${where}: ${issue?.message}`, 1000),
  );
}
