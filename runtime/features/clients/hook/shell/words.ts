/** A word of a command, expanded as far as that can be done without running anything. */
import type { Word as Written, WordPart } from "unbash";
import { DOOR_LIMITS } from "../../../../base/limits/doors.ts";
import { expandBraces, literal, plain, tooMany } from "../glob.ts";

export interface Word {
  text: string;
  /** The text as a glob, in which what was quoted is escaped. */
  pattern: string;
}

/** The patterns that a variable may hold, if they are known. */
export type LookUp = (name: string) => string[] | undefined;

export const wordOf = (text: string): Word => ({ text, pattern: literal(text) });

/** Stands where the shell splits the value of a variable. No command can hold one. */
const SPLIT = "\0";

export function expand(word: Written, lookUp: LookUp): Word[] {
  const patterns = word.parts ? joined(word.parts, lookUp, false) : [word.text.replaceAll("\\\n", "")];
  const home = word.text.startsWith("~") && lookUp("HOME")?.[0];
  return patterns
    .flatMap((pattern) => pattern.split(SPLIT))
    .flatMap(expandBraces)
    .map((pattern) => (home ? withHome(pattern, home, lookUp) : pattern))
    .map((pattern) => ({ text: plain(pattern), pattern }));
}

function withHome(pattern: string, home: string, lookUp: LookUp): string {
  return pattern.replace(/^~([\w.+-]*)(?=\/|$)/, (_all, user: string) => {
    if (user === "+") return lookUp("PWD")?.[0] ?? ".";
    return user === "" || home.endsWith(`/${user}`) ? home : `${home}/../${user}`;
  });
}

function joined(parts: readonly WordPart[], lookUp: LookUp, quoted: boolean): string[] {
  let patterns = [""];
  for (const part of parts) {
    const endings = patternsOf(part, lookUp, quoted);
    if (patterns.length * endings.length > DOOR_LIMITS.maxAlternatives)
      throw tooMany("alternatives in one word", DOOR_LIMITS.maxAlternatives);
    patterns = patterns.flatMap((start) => endings.map((ending) => start + ending));
    if (patterns.some(({ length }) => length > DOOR_LIMITS.maxHookBytes))
      throw tooMany("characters in one word", DOOR_LIMITS.maxHookBytes);
  }
  return patterns;
}

function patternsOf(part: WordPart, lookUp: LookUp, quoted: boolean): string[] {
  const valuesOf = (name: string): string[] | undefined =>
    lookUp(name)?.map((value) => (quoted ? value : value.trim().replace(/\s+/g, SPLIT)));
  const unknown = [literal(part.text)];
  switch (part.type) {
    case "Literal":
    case "SingleQuoted":
    case "AnsiCQuoted":
      return [literal(part.value)];
    case "DoubleQuoted":
    case "LocaleString":
      return joined(part.parts, lookUp, true);
    case "Glob":
      return [part.text];
    case "ExtendedGlob":
      return [part.operator === "!" ? "*" : `{${part.pattern.replaceAll("|", ",")},}`];
    case "BraceExpansion":
      return [part.text.replace(/["']/g, "")];
    case "SimpleExpansion":
      return valuesOf(part.text.slice(1)) ?? unknown;
    case "ParameterExpansion": {
      const usual = part.operation?.type === "Default" ? expand(part.operation.operand, lookUp) : undefined;
      return valuesOf(part.parameter) ?? usual?.map(({ pattern }) => pattern) ?? unknown;
    }
    case "CommandExpansion":
      return (/^(\$\(|`) *pwd *[)`]$/.test(part.text) && lookUp("PWD")) || unknown;
    default:
      return unknown;
  }
}
