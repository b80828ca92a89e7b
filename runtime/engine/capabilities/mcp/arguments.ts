/** What the arguments of a tool that we do not know may name. */
import { resolve } from "node:path";
import { AkshiError } from "../../../base/common/errors.ts";
import { isObject } from "../../../base/common/json.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";
import { attempt } from "../../../services/files/real-path.ts";

export interface Argument {
  /** The last word of its key, in lower case: `path` for `localPath`. */
  key: string;
  value: string;
}

export const PATH_KEY = /^(path|file|filename|filepath|dir|directory|directories|folder|cwd|attachment)s?$/;
const PLACE_KEY = /^(source|src|destination|dest|dst|target|root|location|from|to|input|output|uri)s?$/;
export const PROSE_KEY =
  /^(content|text|message|body|description|prompt|title|query|pattern|string|subject|summary|comment|question|label|form|plan|reason)s?$/;

const lastWord = (key: string): string =>
  (/([A-Z]?[a-z]+|[A-Z]+)[^a-zA-Z]*$/.exec(key.slice(-32))?.[1] ?? "").toLowerCase();

/** Every string, at any depth. A list's items go by the list's key. */
export function stringsIn(value: unknown, key = "", found: Argument[] = []): Argument[] {
  if (typeof value === "string") found.push({ key, value });
  else if (Array.isArray(value)) for (const item of value) stringsIn(item, key, found);
  else if (isObject(value)) {
    for (const [name, item] of Object.entries(value)) {
      // Some tools take a table from paths to contents.
      if (/[./]/.test(name)) found.push({ key: "", value: name });
      stringsIn(item, lastWord(name), found);
    }
  }
  return found;
}

/** Where an argument leads from each folder, if it may be a path. Prose counts only if it is a path and nothing else. */
export function pathsOf({ key, value }: Argument, folders: readonly string[], home: string): string[] {
  if (value === "" || value.length > DOOR_LIMITS.maxPathChars || /[\0\n]/.test(value.trim())) return [];
  const text = value.trim();
  if (/^file:/i.test(text)) return attempt(() => [resolve(decodeURIComponent(new URL(text).pathname))]) ?? [];
  const anchored = /^(~|\$HOME|\.\.?)?\//.test(text);
  const likely = PATH_KEY.test(key) || PLACE_KEY.test(key) || (!PROSE_KEY.test(key) && /^\S*$/.test(text));
  if (!anchored && (!likely || /^[a-z][\w+.-]*:\/\//i.test(text))) return [];
  const named = text.replace(/^(~|\$HOME)(?=\/|$)/, () => home);
  return folders.map((folder) => resolve(folder, named));
}

/** Each costs a look at the disk, so single words under other keys count only among the first arguments. */
export function pathsIn(args: unknown, folders: readonly string[], home: string): string[] {
  const { maxArgumentPaths } = DOOR_LIMITS;
  const found = new Set<string>();
  for (const [index, argument] of stringsIn(args).entries()) {
    if (
      index >= maxArgumentPaths / 10 &&
      !PATH_KEY.test(argument.key) &&
      !/^[.~]|^file:|^\/|\.\.\//.test(argument.value)
    )
      continue;
    for (const path of pathsOf(argument, folders, home)) found.add(path);
    if (found.size > maxArgumentPaths)
      throw new AkshiError(
        "limit_exceeded",
        `the arguments name more than ${maxArgumentPaths} paths. Send fewer at a time.`,
      );
  }
  return [...found];
}
