import { AkshiError } from "../../base/common/errors.ts";
import { FILE_LIMITS } from "../../base/limits/files.ts";

// Agents supply patterns, and the node matches them. The glob libraries build expressions that
// backtrack, so that `*a*a*a*a*a*a*b` would stall it; these take time in proportion to the name.

/** One part of a pattern, and the rest of it. */
export interface GlobPart {
  /** Undefined for `**`. */
  name: RegExp | undefined;
  next: GlobPart | undefined;
}

/** The first part of each alternative. Knows `*`, `?`, `[a-z]`, `{a,b}`, `**` and `\` to escape. */
export function parseGlob(pattern: string): GlobPart[] {
  const alternatives = expandBraces(pattern).map((one) => one.split("/").filter((part) => part !== "."));
  if (alternatives.flat().length > FILE_LIMITS.maxPatternParts) throw tooComplex();
  return alternatives.flatMap((parts) => {
    if (parts.length === 0 || parts.includes("..") || parts.includes("")) {
      throw new AkshiError(
        "invalid_argument",
        `the pattern ${JSON.stringify(pattern)} must name files inside the folder, such as "*.log" or "**/*.log"`,
      );
    }
    if (parts.at(-1) === "**") parts.push("*");
    const link = (next: GlobPart | undefined, part: string): GlobPart => ({ name: expression(part), next });
    return parts.reduceRight<GlobPart | undefined>(link, undefined) ?? [];
  });
}

function tooComplex(): AkshiError {
  return new AkshiError(
    "limit_exceeded",
    `the pattern has more than ${FILE_LIMITS.maxPatternParts} parts. Use fewer at a time.`,
  );
}

function expandBraces(pattern: string): string[] {
  const pending = [pattern];
  const done = new Set<string>();
  for (let one = pending.pop(), steps = 0; one !== undefined; one = pending.pop()) {
    if (++steps > FILE_LIMITS.maxPatternParts * 2) throw tooComplex();
    const braces = /(?<!\\)\{([^{},]*,[^{}]*)\}/.exec(one);
    if (!braces) done.add(one);
    else {
      const [before, after] = [one.slice(0, braces.index), one.slice(braces.index + braces[0].length)];
      pending.push(...(braces[1] ?? "").split(",").map((choice) => before + choice + after));
    }
  }
  return [...done];
}

function expression(part: string): RegExp | undefined {
  if (part === "**") return undefined;
  const pieces = [""];
  for (const [token] of part.matchAll(/\*+|\\.|\[[^\]]+\]|./gsu)) {
    pieces.push(token.startsWith("*") ? "" : `${pieces.pop()}${oneCharacter(token)}`);
  }
  // A piece between two stars takes its first match for good: a lookahead is never re-entered.
  const source = pieces.map((piece, index) => {
    if (index === 0) return piece;
    return index === pieces.length - 1 ? `.*${piece}` : `(?=(.*?${piece}))(?:\\${index})`;
  });
  try {
    return new RegExp(`^${part.startsWith(".") ? "" : "(?!\\.)"}${source.join("")}$`, "su");
  } catch {
    throw new AkshiError("invalid_argument", `${JSON.stringify(part)} has a range that runs backwards`);
  }
}

function oneCharacter(token: string): string {
  const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  if (token === "?") return ".";
  const [, negated, members] = /^\[([!^]?)(.+)\]$/s.exec(token) ?? [];
  if (members !== undefined) return `[${negated ? "^" : ""}${literal(members)}]`;
  return literal(token.replace(/^\\(?=.)/s, ""));
}
