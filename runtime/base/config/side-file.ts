import { dirname } from "node:path";
import type * as z from "zod";
import { AkshiError, toAkshiError } from "../common/errors.ts";
import { parseJson } from "../common/json.ts";
import { reportIssues } from "./issues.ts";
import { parseToml, readConfigText, shown } from "./locate.ts";
import { lineFinder } from "./positions.ts";
import { Scope } from "./scope.ts";

/**
 * Reads a TOML or JSON file that the config points at. Its mistakes become errors at `from`, so a
 * policy that cannot be read stops the node rather than being skipped.
 */
export function readSideFile<Raw, Resolved>(
  file: string,
  schema: z.ZodType<Raw>,
  from: Scope,
  resolve: (raw: Raw, scope: Scope, text: string) => Resolved,
): Resolved | undefined {
  try {
    const text = readConfigText(file);
    if (text.trim() === "") {
      throw new AkshiError(
        "invalid_config",
        `${shown(file)} is empty, as after a failed copy. If that is meant, write a comment in it.`,
      );
    }
    const input = text.trimStart().startsWith("{") ? parseJson(text, shown(file)) : parseToml(text, file);
    const scope = new Scope(dirname(file), from.env);
    const parsed = schema.safeParse(input);
    if (parsed.error) reportIssues(parsed.error.issues, schema, input, scope);
    const resolved = parsed.success ? resolve(parsed.data, scope, text) : undefined;
    const errors = scope.remarks.filter(({ kind }) => kind === "error");
    for (const { path, message } of errors) {
      from.error(
        `${[shown(file), lineFinder(text)(path)].filter(Boolean).join(":")}: ${path.join(".")}: ${message}`,
      );
    }
    return errors.length === 0 ? resolved : undefined;
  } catch (error) {
    from.error(toAkshiError(error).detail);
    return undefined;
  }
}
