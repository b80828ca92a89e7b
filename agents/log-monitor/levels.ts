/** `info` stands for everything below a warning. */
export type Level = "info" | "warning" | "error" | "critical";

const words = (list: string, level: Level): [string, Level][] => list.split(" ").map((word) => [word, level]);

/** Names that are levels wherever a field can stand. */
const PLAIN = new Map([
  ...words("trace trce trac trc vrb verbose debug debu dbug dbg info inf information informational", "info"),
  ...words("notice debug1 debug2 debug3 debug4 debug5 trace1 trace2 trace3 trace4 trace5 trace6", "info"),
  ...words("warn warning wrn", "warning"),
  ...words("error erro eror err severe", "error"),
  ...words("fatal fata ftl crit critical emerg dpanic pani", "critical"),
]);

/** Names that are everyday words too, and so are levels only when they are set apart. */
const EVERYDAY = new Map([
  ...words("fine finer finest config log note system success audit silly", "info"),
  ...words("fail failure", "error"),
  ...words("alert emergency panic", "critical"),
]);

const LETTERS = new Map([
  ...words("T V D I N", "info"),
  ...words("W", "warning"),
  ...words("E", "error"),
  ...words("F C A", "critical"),
]);

/** An expression for the first two letters of every name. */
export const LEVEL_STARTS = startsOf([...PLAIN.keys(), ...EVERYDAY.keys()]);

function startsOf(names: string[]): string {
  const seconds = new Map<string, string>();
  for (const [first = "", second] of names) seconds.set(first, `${seconds.get(first) ?? ""}${second}`);
  return [...seconds].map(([first, all]) => `${first}[${all}]`).join("|");
}

export const isEveryday = (lowerCase: string): boolean => EVERYDAY.has(lowerCase);

export function levelOfWord(lowerCase: string): Level | undefined {
  return PLAIN.get(lowerCase) ?? EVERYDAY.get(lowerCase);
}

export function levelOfLetter(letter: string): Level | undefined {
  return LETTERS.get(letter);
}

export function levelOfSyslog(severity: number): Level {
  return severity <= 2 ? "critical" : severity === 3 ? "error" : severity === 4 ? "warning" : "info";
}

/** The value of a field that is known to hold the level. */
export function levelOfField(value: unknown): Level | undefined {
  if (typeof value === "string" && !/^\d+$/.test(value)) {
    const name = value.trim().replace(/[+-]?\d+$/, "");
    return name.length === 1 ? levelOfLetter(name.toUpperCase()) : levelOfWord(name.toLowerCase());
  }
  if (typeof value !== "string" && typeof value !== "number") return undefined;
  const number = Number(value);
  if (number < 8) return levelOfSyslog(number);
  // Monolog counts in hundreds; pino and bunyan in tens.
  const rank = number >= 100 ? number / 100 + 1 : number / 10;
  return rank >= 6 ? "critical" : rank >= 5 ? "error" : rank >= 4 ? "warning" : "info";
}

const WORDING: [Level, string][] = [
  [
    "critical",
    "fatal|panic|panicked|segfault|segmentation fault|out of memory|oom-killer|core dumped|corrupted",
  ],
  [
    "error",
    "errors?|exception|fail|fails|failed|failures?|cannot|can't|could not|couldn't|unable to|refused",
  ],
  ["error", "denied|crash|crashed|aborted|unreachable|no space left|broken pipe|traceback"],
  ["warning", "warn|warnings?|deprecated|timed out|timeout|retrying|invalid|illegal|not found|too many"],
  ["warning", "exceeded|unavailable|break-in|connection reset|connection lost"],
];
const LEVEL_OF_PHRASE = new Map(
  WORDING.flatMap(([level, phrases]) =>
    phrases.split("|").flatMap((phrase): [string, Level][] => [
      [phrase.replace("s?", ""), level],
      [phrase.replace("?", ""), level],
    ]),
  ),
);
const PHRASE = new RegExp(
  `\\b(?=${startsOf([...LEVEL_OF_PHRASE.keys()])})(?:${WORDING.map(([, phrases]) => phrases).join("|")})(?![\\w/-]|\\.\\w)`,
  "g",
);
const NEGATED_BEFORE = /(?:\b(?:no|zero|without|non)[ -]|(?:^|[\s(])0 |[/.=-])$/;
const NEGATED_AFTER = /^(?:"?(?: count)? ?[=:] ?(?:0|null|nil|<nil>|none|false|""|\[\])(?![\w.])|=\d)/;
const ORDER: Level[] = ["info", "warning", "error", "critical"];

/** Judges a line that has no level. "0 errors", "error=nil" and "/error.html" say nothing. */
export function levelOfWording(message: string): Level {
  const text = message.toLowerCase();
  const names = message.includes("E") && /[a-z](?:Exception|Error)(?::|$)/.test(message);
  let worst: Level = names ? "error" : "info";
  PHRASE.lastIndex = 0;
  for (let match = PHRASE.exec(text); match; match = PHRASE.exec(text)) {
    const level = LEVEL_OF_PHRASE.get(match[0]) ?? "info";
    if (ORDER.indexOf(level) <= ORDER.indexOf(worst)) continue;
    if (NEGATED_BEFORE.test(text.slice(Math.max(0, match.index - 9), match.index))) continue;
    if (!NEGATED_AFTER.test(text.slice(PHRASE.lastIndex))) worst = level;
  }
  return worst;
}
