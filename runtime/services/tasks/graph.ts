/** A batch as it is written: its schema, the order of its tasks, and the outputs that they pass on. */
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { isObject, type Json } from "../../base/common/json.ts";
import { didYouMean } from "../../base/common/strings.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { asText, checkSize } from "./task.ts";

export const timeoutSecs = z
  .number()
  .min(0.001)
  .max(TASK_LIMITS.maxTimeoutMs / 1000)
  .optional();

export const batchSchema = z.strictObject({
  tasks: z
    .array(
      z.strictObject({
        name: z.string().regex(/^[\w-]{1,64}$/, "use up to 64 letters, digits, _ and -"),
        agent: z.string().max(TASK_LIMITS.maxNameChars),
        input: z.custom<Json>().optional(),
        depends_on: z.array(z.string()).default([]),
        timeout_secs: timeoutSecs,
      }),
    )
    .min(1)
    .max(TASK_LIMITS.maxBatchTasks),
});
export type BatchEntry = z.infer<typeof batchSchema>["tasks"][number];

/** `{{name.output}}`, or a field below it such as `{{name.output.items.0}}`. */
const REFERENCE = /\{\{ *([\w-]+)\.output((?:\.[^.{}\s"]+)*) *\}\}/g;
const WHOLE_REFERENCE = new RegExp(`^${REFERENCE.source}$`);

const refuse = (detail: string): AkshiError => new AkshiError("invalid_argument", detail);

/** Each task after those that it depends on. Throws at a repeated name, an unknown one, or a cycle. */
export function inOrder(entries: readonly BatchEntry[]): BatchEntry[] {
  const named = new Map<string, BatchEntry>();
  for (const entry of entries) {
    if (named.has(entry.name)) throw refuse(`two tasks are named "${entry.name}". Rename one.`);
    named.set(entry.name, entry);
    for (const [reference, name = ""] of JSON.stringify(entry.input ?? null).matchAll(REFERENCE)) {
      if (!entry.depends_on.includes(name))
        throw refuse(`task "${entry.name}" uses ${reference}. Add "${name}" to its depends_on.`);
    }
  }
  const ordered = new Set<BatchEntry>();
  const path: string[] = [];
  const visit = (entry: BatchEntry): void => {
    if (ordered.has(entry)) return;
    if (path.includes(entry.name)) {
      const cycle = [...path.slice(path.indexOf(entry.name)), entry.name].join(" -> ");
      throw refuse(`the tasks form a cycle: ${cycle}. Remove one of those dependencies.`);
    }
    path.push(entry.name);
    for (const name of entry.depends_on) {
      const needed = named.get(name);
      if (!needed) {
        const hint = didYouMean(name, [...named.keys()]);
        throw refuse(`task "${entry.name}" depends on "${name}", which is not in the batch.${hint}`);
      }
      visit(needed);
    }
    path.pop();
    ordered.add(entry);
  };
  entries.forEach(visit);
  return [...ordered];
}

/** A string that is one reference becomes that value. What is filled in is never searched for references. */
export function fillIn(input: Json, outputs: Readonly<Record<string, Json>>): Json {
  let filled = "";
  const lookUp = (reference: string, name: string, path: string): Json => {
    let value: unknown = outputs[name];
    for (const key of path.split(".").slice(1)) {
      if (typeof value !== "object" || value === null || !Object.hasOwn(value, key))
        throw refuse(`${reference} is not in the output of "${name}"`);
      value = (value as Record<string, unknown>)[key];
    }
    // Checked as it grows, since many references to a large output would otherwise fill the memory.
    checkSize((filled += asText(value as Json)), "the input, with the outputs filled in,");
    return value as Json;
  };
  const fill = (value: Json): Json => {
    if (Array.isArray(value)) return value.map(fill);
    if (isObject(value))
      return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, fill(child ?? null)]));
    if (typeof value !== "string") return value;
    const [whole, name = "", path = ""] = WHOLE_REFERENCE.exec(value) ?? [];
    if (whole) return lookUp(whole, name, path);
    return value.replace(REFERENCE, (all, one: string, keys: string) => asText(lookUp(all, one, keys)));
  };
  return fill(input);
}
