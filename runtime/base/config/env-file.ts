import { AkshiError } from "../common/errors.ts";

const NAME = /[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=[^\S\n]*/y;
const BLANK = /[^\S\n]*(?:#.*)?(?:\n|$)/y;
const QUOTED = /"((?:\\[^]|[^"\\])*)"|'([^']*)'/y;
const BARE = /(?!["'“‘]).*/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/**
 * Reads `NAME=value` lines. The dotenv libraries skip a line that they cannot read and cut a value
 * at any `#`, and either would quietly give a wrong secret.
 */
export function parseEnvFile(text: string, file: string): Record<string, string> {
  const values: [string, string][] = [];
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match;
  };
  // The line is not shown, since it may hold a secret.
  const mistake = (message: string): AkshiError =>
    new AkshiError("invalid_config", `${file}:${text.slice(0, position).split("\n").length}: ${message}`);

  while (position < text.length) {
    if (take(BLANK)) continue;
    const name = take(NAME)?.[1];
    if (name === undefined) throw mistake("expected NAME=value, or a comment that starts with #");
    const quoted = take(QUOTED);
    const value = quoted
      ? (quoted[2] ??
        quoted[1]?.replace(/\\([nrt"\\$])/g, (_all, letter: string) => ESCAPES[letter] ?? letter))
      : bareValue(text[position - 1] + (take(BARE)?.[0] ?? "\0"));
    if (value === undefined || !take(BLANK))
      throw mistake(`the value of ${name} needs one pair of straight quotes, or none`);
    values.push([name, value]);
  }
  return Object.fromEntries(values);
}

/** `written` starts with the character before the value, as `#` begins a comment only after a space. */
function bareValue(written: string): string | undefined {
  return written.endsWith("\0") ? undefined : written.replace(/\s#.*/, "").slice(1).trim();
}
