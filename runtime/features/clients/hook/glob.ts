/** Braces and globs as a shell expands them. In a pattern, a backslash makes the next character literal. */
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { AkshiError } from "../../../base/common/errors.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";
import { attempt } from "../../../services/files/real-path.ts";

export const literal = (text: string): string => text.replace(/[\\*?[\]{},]/g, "\\$&");
export const plain = (pattern: string): string => pattern.replace(/\\(.)/gs, "$1");
/** The same length, with what is escaped blanked out. */
const masked = (pattern: string): string => pattern.replace(/\\./gs, "__");
export const isGlob = (pattern: string): boolean => /[*?[]/.test(masked(pattern));

export function tooMany(what: string, limit: number): AkshiError {
  return new AkshiError("limit_exceeded", `the call has more than ${limit} ${what}. Split it up.`);
}

export function expandBraces(pattern: string): string[] {
  if (pattern.length > DOOR_LIMITS.maxPathChars) return [pattern];
  const [waiting, done] = [[pattern], [] as string[]];
  for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
    const text = next;
    const group = [...masked(text).matchAll(/\{[^{}]*\}/g)].find(([found]) => found.includes(","));
    if (!group) done.push(text);
    let at = (group?.index ?? 0) + 1;
    for (const { length } of group?.[0].slice(1, -1).split(",") ?? []) {
      const [start, end] = [group?.index ?? 0, (group?.index ?? 0) + (group?.[0].length ?? 0)];
      waiting.push(text.slice(0, start) + text.slice(at, at + length) + text.slice(end));
      at += length + 1;
    }
    if (done.length + waiting.length > DOOR_LIMITS.maxAlternatives)
      throw tooMany("alternatives in one word", DOOR_LIMITS.maxAlternatives);
  }
  return done.reverse();
}

/** Tests one name of a path. Unlike a regular expression, it goes back to the last `*` alone. */
export function nameMatcher(pattern: string): (name: string) => boolean {
  const tokens = (pattern.match(/\\.|\[[!^]?\]?(?:\[:\w+:\]|[^\]]){0,64}\]|./gsu) ?? []).map((token) => {
    if (token === "*") return null;
    if (token === "?" || token.includes("[:")) return () => true;
    const set = /^\[.+\]$/s.test(token) && attempt(() => new RegExp(token.replace(/^\[!/, "[^")));
    return (character: string) => (set ? set.test(character) : character === plain(token));
  });
  return (name) => {
    const characters = [...name];
    let [token, star, resume] = [0, -1, 0];
    for (let at = 0; at < characters.length;) {
      if (tokens[token] === null) [star, resume] = [token++, at];
      else if (tokens[token]?.(characters[at] ?? "")) [token, at] = [token + 1, at + 1];
      else if (star < 0) return false;
      else [token, at] = [star + 1, ++resume];
    }
    return tokens.slice(token).every((rest) => rest === null);
  };
}

/** Expands the globs of one call, which share a bound on the names that they look at. */
export class Globber {
  #room = DOOR_LIMITS.maxGlobNames;

  /** The absolute paths that fit. As in Bash, only a dot matches a leading dot, and `**` is `*`. */
  expand(pattern: string, cwd: string): string[] {
    let found = [pattern.startsWith("/") ? "/" : cwd];
    for (const name of pattern.split("/").filter(Boolean)) {
      const fits = isGlob(name) && nameMatcher(name);
      found = found.flatMap((folder) => {
        if (!fits) return resolve(folder, plain(name));
        const names = attempt(() => readdirSync(folder)) ?? [];
        if ((this.#room -= names.length + 1) < 0)
          throw tooMany("files under its globs", DOOR_LIMITS.maxGlobNames);
        return names
          .filter((one) => (!one.startsWith(".") || plain(name).startsWith(".")) && fits(one))
          .map((one) => join(folder, one));
      });
    }
    return found;
  }
}
