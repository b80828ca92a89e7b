export const ANY = "<*>";
const MAX_TOKENS = 40;
const TEMPLATE_CHARS = 400;

/** What stands between the level and the text: punctuation, times, threads, clients, request ids. */
const PREAMBLE =
  /^(?:[\s:|>\]),;-]+|\[(?:[^[\]]|\[[^\]]*\])*\](?=.*[A-Za-z])|\(\S*\)(?=\s)|\d[\d:.,/#TZ+-]*[:|](?=\D)|\d{4}[/-][\d/-]+[ T][\d:.,]+Z?|\*\d+ |\d+ +---){1,10}/;
/** A logger or a place in the source, which says where a message is from but is no part of its wording. */
const ORIGIN = /^(?:[A-Za-z_][\w$]*(?:[./]\w[\w$-]*)+(?::\d+)?(?: *[:\]] | +- +|\t| \[[^\]]*\] )|[\w$]+ - )/;

/** The message as a person would quote it. */
export function wording(message: string): string {
  const text = message.slice(PREAMBLE.exec(message)?.[0].length);
  const origin = ORIGIN.exec(text)?.[0] ?? "";
  const rest =
    origin.endsWith("Exception: ") || origin.endsWith("Error: ") ? text : text.slice(origin.length);
  return (rest.trim() || text.trim() || message.trim()).slice(0, TEMPLATE_CHARS);
}

const QUOTED = /"[^"]*"(?!:)|(?<!\w)'[^']*'(?!\w)|`[^`]*`/g;
const SEPARATORS = /[\s,;()[\]{}=|]+/;
/** Numbers and ids, paths, addresses, host names, and the names in dates. */
const VARIABLE =
  /\d|^\.{0,2}\/|\/.*[/.]|[\\@]|^[a-f]{8,}$|^[a-z][\w-]*(?:\.[a-z][\w-]*)+[.:]?$|^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Ju[nl]|Aug|Sep|Oct|Nov|Dec)$/;
/** Error codes have digits too, but they name the message: AH01630, ORA-00942. */
const CODE = /^(?:AH\d{5}|(?:ORA|MY|TNS)-\d+|SQLSTATE\w*):?$/;
const UNITS = new Set(
  "B KB MB GB TB KiB MiB GiB byte bytes ns us ms s sec second seconds minute minutes".split(" "),
);

/** A word with a digit and nothing to split at is a value. It is not worth remembering. */
const VALUE = /^(?:\d|[a-z_/-]+\d[\w./:-]*\W?$)/;

const known = new Map<string, string[]>();
const MAX_KNOWN = 5000;
const JUST_ANY = [ANY];

/** The words of a message, with each run of values as one `<*>`. */
export function tokenize(text: string): string[] {
  const quotes = text.includes('"') || text.includes("'") || text.includes("`");
  const plain = quotes
    ? text.replace(QUOTED, (quote) => (quote.length > text.length * 0.7 ? quote : " 0 "))
    : text;
  // This runs for most lines of some logs. A split on plain spaces and indexed loops save half its fuel.
  const words = plain.split(" ", MAX_TOKENS * 2);
  const tokens: string[] = [];
  let last = "";
  for (let at = 0; at < words.length && tokens.length < MAX_TOKENS; at++) {
    const word = words[at] as string;
    const parts = known.get(word) ?? (VALUE.test(word) ? JUST_ANY : mask(word));
    for (let index = 0; index < parts.length; index++) {
      const token = parts[index] as string;
      if (last !== ANY || (token !== ANY && !UNITS.has(token))) tokens.push((last = token));
    }
  }
  return tokens;
}

function mask(word: string): string[] {
  const parts = (/^[A-Za-z]+$/.test(word) ? [word] : word.split(SEPARATORS, MAX_TOKENS))
    .filter((part) => /[^\s:.'"-]/.test(part))
    .map((part) => (VARIABLE.test(part) && !CODE.test(part) ? ANY : part));
  if (known.size >= MAX_KNOWN) known.clear();
  known.set(word, parts);
  return parts;
}

/** Words that say what happened. Two messages that differ in one of them are about different things. */
const MEANINGFUL = new RegExp(
  "^(?:[a-z]{3,}(?:ed|ing)|\\S*(?:Exception|Error)|[A-Z]{2,}[-\\d]+|not?|to|from|for|in|on|of|is|up|down|out|" +
    "read|write|open|close|load|store|save|send|receive|get|set|put|post|create|update|delete|remove|add|" +
    "start|stop|connect|bind|parse|find|fetch|lock|unlock|reset|lost|full|empty|high|low|slow|busy|" +
    "timeout|error|failure|invalid|unknown|unavailable|input|output|memory|disk|cpu|network)\\W*$",
  "i",
);
const ERRNO = /^E[A-Z]{4,}\W*$/;
/** Words that a name follows. */
const INTRODUCES =
  /^(?:user(?:name)?|for|from|host|file|table|key|name|account|queue|topic|job|tenant|client|id)\W?$/i;

const isMeaningful = (word: string): boolean => MEANINGFUL.test(word) || ERRNO.test(word);

/** In how many places a message departs from a template of its length. Undefined when it is another message. */
export function distance(template: readonly string[], tokens: readonly string[]): number | undefined {
  let [same, names, others] = [0, 0, 0];
  for (let index = 0; index < tokens.length; index++) {
    const [ours = "", theirs = ""] = [template[index], tokens[index]];
    if (ours === theirs) same += ours === ANY ? 0.5 : 1;
    else if (INTRODUCES.test(tokens[index - 1] ?? "") && !(isMeaningful(ours) && isMeaningful(theirs)))
      names++;
    else if (isMeaningful(ours) || isMeaningful(theirs)) return undefined;
    else if (ours === ANY) names += 0.5;
    else if (++others > 3) return undefined;
  }
  return same >= others * 4 && same >= names * 1.5 ? names + others : undefined;
}
