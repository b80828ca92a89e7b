/** Turns the schema's complaints into sentences that name the fix. */
import * as z from "zod";
import { didYouMean } from "../common/strings.ts";
import type { KeyPath, Scope } from "./scope.ts";

const TYPE_NAMES: Record<string, string> = {
  string: "text in quotes",
  int: "a whole number",
  number: "a number, without quotes",
  boolean: "true or false, without quotes",
  array: "a list",
  object: "a table",
  record: "a table",
};

export function valueAt(root: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce((parent, key) => (parent as Record<PropertyKey, unknown> | undefined)?.[key], root);
}

export function reportIssues(
  issues: readonly z.core.$ZodIssue[],
  schema: z.ZodType,
  input: unknown,
  root: Scope,
): void {
  const report = (issue: z.core.$ZodIssue, base: KeyPath): void => {
    const path = [...base, ...(issue.path as KeyPath)];
    if (issue.code === "unrecognized_keys") {
      for (const key of issue.keys) root.at(...path, key).error(unknownKey(key, path, schema));
    } else if (issue.code === "invalid_union" && issue.errors.length > 0) {
      // The spelling that the user meant is the one whose outer type fits.
      const meant = issue.errors.find(
        (errors) => !errors.some((one) => one.code === "invalid_type" && one.path.length === 0),
      );
      if (meant) meant.forEach((inner) => report(inner, path));
      else root.at(...path).error(`must be ${issue.errors.flat().map(expected).join(", or ")}.`);
    } else {
      root.at(...path).error(describe(issue, valueAt(input, path), path));
    }
  };
  for (const issue of issues) report(issue, []);
}

function expected(issue: z.core.$ZodIssue): string {
  return issue.code === "invalid_type" ? (TYPE_NAMES[issue.expected] ?? issue.expected) : issue.message;
}

function describe(issue: z.core.$ZodIssue, value: unknown, path: KeyPath): string {
  if (value === undefined) return "is missing. Add it.";
  switch (issue.code) {
    case "invalid_type": {
      const brackets = issue.expected === "array" && typeof value === "object";
      return `must be ${expected(issue)}.${brackets ? ` Write [[${path.filter((key) => typeof key === "string").join(".")}]].` : ""}`;
    }
    case "invalid_value": {
      const choices = issue.values.map(String);
      if (!issue.message.startsWith("Invalid")) return `${issue.message}.`;
      return `must be one of: ${choices.join(", ")}.${didYouMean(String(value), choices)}`;
    }
    case "too_small":
      if (typeof value !== "number")
        return issue.minimum === 1 ? "must not be empty." : `is too short: the least is ${issue.minimum}.`;
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}.`;
    case "too_big":
      return typeof value === "number"
        ? `must be at most ${issue.maximum}.`
        : `is too long: the most is ${issue.maximum}.`;
    default:
      return `${issue.message}.`;
  }
}

/** The keys of each table, by its dotted name. */
function keysByTable(
  schema: z.core.$ZodType,
  name = "",
  found = new Map<string, string[]>(),
): Map<string, string[]> {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodArray)
    keysByTable(schema.unwrap(), name, found);
  if (schema instanceof z.ZodUnion) for (const option of schema.options) keysByTable(option, name, found);
  if (schema instanceof z.ZodObject) {
    found.set(name, [...(found.get(name) ?? []), ...Object.keys(schema.shape)]);
    for (const [key, child] of Object.entries<z.ZodType>(schema.shape))
      keysByTable(child, name ? `${name}.${key}` : key, found);
  }
  return found;
}

function unknownKey(key: string, path: KeyPath, schema: z.ZodType): string {
  const tables = keysByTable(schema);
  const here = path.filter((part) => typeof part === "string").join(".");
  const keys = tables.get(here) ?? [];
  const homes = [...tables].filter(([, known]) => known.includes(key)).map(([name]) => name);
  // A key written below a sub-table's header belongs to that sub-table, which is easy to miss.
  const home = homes.find((name) => name !== "" && here.startsWith(`${name}.`));
  if (home) return `is not a key here. It belongs to [[${home}]]: move it above the [${here}] line.`;
  const elsewhere =
    homes.length > 0 ? ` It belongs ${homes[0] ? `in [${homes[0]}]` : "at the top of the file"}.` : "";
  return `is not a known key.${didYouMean(key, keys) || elsewhere || ` The keys here are: ${keys.join(", ")}.`}`;
}
