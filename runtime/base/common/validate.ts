import type * as z from "zod";
import { AkshiError } from "./errors.ts";
import { ExactNumber } from "./json.ts";
import { clip, didYouMean } from "./strings.ts";

/** Parses input at an edge. `what` names it in the error. */
export function validate<T>(schema: z.ZodType<T>, input: unknown, what: string): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  if (roundWhereWanted(input, result.error.issues)) return validate(schema, input, what);
  const { issues } = schema.safeParse(input, { error: reword }).error ?? result.error;
  // A misspelt key is also reported as a missing one, which hides the cause.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const tooLarge = issue?.code === "too_big" && issue.origin !== "number";
  const where = issue?.path.length ? ` at ${issue.path.join(".")}` : "";
  throw new AkshiError(
    tooLarge ? "limit_exceeded" : "invalid_argument",
    clip(`${what}${where}: ${issue?.message}`, 1000),
  );
}

/** A setting that we compute with takes the nearest double, however many digits it was written with. */
function roundWhereWanted(input: unknown, issues: z.core.$ZodIssue[]): boolean {
  let changed = false;
  for (const { path } of issues) {
    type Holder = Record<PropertyKey, unknown> | undefined;
    const holder = path.slice(0, -1).reduce((at: Holder, key) => at?.[key] as Holder, input as Holder);
    const key = path.at(-1) ?? "";
    if (!(holder?.[key] instanceof ExactNumber)) continue;
    holder[key] = Number(holder[key]);
    changed = true;
  }
  return changed;
}

function overLimit({ input, maximum }: z.core.$ZodRawIssue<z.core.$ZodIssueTooBig>): string | undefined {
  const limit = `the limit is ${maximum}`;
  if (typeof input === "string") return `it has ${input.length} characters; ${limit}. Shorten it.`;
  if (Array.isArray(input)) return `it has ${input.length} items; ${limit}. Use fewer at a time.`;
  return typeof input === "number" ? `it is ${input}; ${limit}. Lower it.` : undefined;
}

/** Names the fix for the commonest slips. A schema's own message wins over these. */
function reword(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_type" && issue.input === undefined) return "it is missing";
  if (issue.code === "too_big") return overLimit(issue);
  if (issue.code !== "unrecognized_keys") return undefined;
  const [key = ""] = issue.keys;
  const known = Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {});
  const choices = known.length > 0 ? ` The keys here are: ${known.join(", ")}.` : "";
  return `${JSON.stringify(key)} is not a known key.${didYouMean(key, known) || choices}`;
}
