import { isEveryday, LEVEL_STARTS, levelOfLetter, levelOfSyslog, levelOfWord, type Level } from "./levels.ts";
import { fromFields, levelOfBrokenJson, parseJsonObject, parseLogfmt, type Parsed } from "./structured.ts";

/** A level is looked for this far into a line of text, which bounds the fuel that a line takes. */
const HEAD_CHARS = 600;
const MAX_HEAD_WORDS = 20;
const MAX_LOGFMT_CHARS = 8000;
const MAX_NESTING = 3;

// eslint-disable-next-line no-control-regex -- colours start with the escape character
const COLOUR = /\x1b\[[\d;]*[A-Za-z]/g;
const CRI = /^\d{4}-\S+ std(?:out|err) [FP] /;

/** Takes off what a container runtime or a terminal put around the program's own line. */
export function unwrap(line: string): string {
  let text = line.includes("\u00a0") ? line.replaceAll("\u00a0", " ") : line;
  if (text.startsWith('{"log":"')) {
    const inner = parseJsonObject(text);
    if (typeof inner?.log === "string" && inner.stream) text = inner.log.trimEnd();
  } else if (text[10] === "T") text = text.replace(CRI, "");
  return text.includes("\x1b") ? text.slice(0, MAX_LOGFMT_CHARS).replace(COLOUR, "") : text;
}

/** Formats whose level is one character: the first group. The message follows the match. */
const LETTER_FORMAT = new RegExp(
  "^(?:" +
    [
      /([IWEF])\d{4,8} [\d:.]+ +(?:\d+ )?/, // glog, klog
      /[\d-]+ [\d:.]+ +(?:\w+ +)?\d+ +\d+ ([VDIWEFA]) /, // logcat -v threadtime
      /(?:[\d-]+ [\d:.]+:? (?:[\d-]+\/\S+ )?)?([VDIWEFA])\/(?=[^:]{1,60}:)/, // logcat -v brief, -v time
      /\d{4}-\S+T\S+ ([DIWEF])(?:! | +(?=[A-Z-]+ +\[))/, // Telegraf, MongoDB
      /(?:\d[\d:/.,TZ+ -]+)?\[([TDIWEFC])(?:\]| \d[\d:. -]+)/, // Tornado, Jupyter, Gitea
      /\d+:[MSCX] \d+ \w+ [\d :.]+ ([.*#-]) /, // Redis
    ]
      .map((format) => format.source)
      .join("|") +
    ")",
);

const SYSLOG_HEAD =
  /^(?:[A-Z][a-z]{2} +\d+ [\d:.]{8,}(?: \d{4})?|\d{4}-\d\d-\d\dT\S+) [\w.-]+ [^\s:]+(?: [\d.]+\[\d+\])?: /;
/** java.util.logging puts the time and the method on a line of their own. */
const JAVA_HEADER = /^[A-Z][a-z]{2} \d+, \d{4} [\d:]+ [AP]M [\w$]+\.[\w$.]+ [\w$<>]+$/;
const RFC_5424_HEAD = /^1 (?:\S+ ){5}(?:-|(?:\[[^\]]*\])+) ?/;
const ACCESS = /^\S+ (?:\S+ ){2,3}\[\d[^\]]+\] "(?:([A-Z]+) ([^\s?"]*)[\s?])?[^"]*" (\d{3}) /;

const USUAL =
  /^\[?(?:\w{3} \w{3} )?\d[\d:,./TZ+ -]{7,40}\]? +\[?(INFO|DEBUG|WARN|WARNING|ERROR|FATAL|info|notice|warn|error)[\] ]/;

/** A short cut for the commonest layout, a time and then the level. It agrees with `parseLine`. */
export function usualLine(line: string): Parsed | undefined {
  const match = USUAL.exec(line);
  const level = match && levelOfWord((match[1] as string).toLowerCase());
  return level ? { level, message: line.slice(match[0].length, HEAD_CHARS) } : undefined;
}

/** Finds a line's own level, and the message after it. */
export function parseLine(line: string, depth = 0): Parsed {
  if (line[0] === "{") {
    const fields = parseJsonObject(line);
    return fields ? fromFields(fields, line) : { level: levelOfBrokenJson(line), message: line };
  }
  const head = line.length > HEAD_CHARS ? line.slice(0, HEAD_CHARS) : line;

  const priority = line[0] === "<" && /^<(\d{1,3})>/.exec(head);
  if (priority) {
    const message = head.slice(priority[0].length).replace(RFC_5424_HEAD, "").replace(SYSLOG_HEAD, "");
    return { level: levelOfSyslog(Number(priority[1]) % 8), message };
  }

  const lettered = LETTER_FORMAT.exec(head);
  if (lettered) {
    const letter = lettered.slice(1).join("");
    const level = letter === "#" ? "warning" : (levelOfLetter(letter) ?? "info");
    return { level, message: head.slice(lettered[0].length) };
  }

  if (/^[\w.@-]+=/.test(head)) {
    const parsed = fromFields(parseLogfmt(line.slice(0, MAX_LOGFMT_CHARS)), head);
    if (parsed.level) return parsed;
  }

  if (JAVA_HEADER.test(head)) return { level: "info", message: head };

  const request = ACCESS.exec(head);
  if (request) {
    const [, method = "", path = "", status = ""] = request;
    return { level: status >= "500" ? "error" : "info", message: `HTTP ${status} for ${method} ${path}` };
  }

  // A host may be called "alert", and the program's own line may be in any format.
  const relayed = depth < MAX_NESTING && SYSLOG_HEAD.exec(head);
  if (relayed && !hasLevelWord(relayed[0])) return parseLine(line.slice(relayed[0].length), depth + 1);
  return scanWords(line, head, depth);
}

function hasLevelWord(syslogHead: string): boolean {
  const second = syslogHead.split(" ").at(-3) ?? "";
  return levelOfWord(second.toLowerCase()) !== undefined && (second < "a" || syslogHead[4] === "-");
}

/** A run of letters that is no part of a number or an identifier; a quoted string; or the start of JSON. */
const WORD = /\b[A-Za-z]{3,}(?:[1-8](?=[\]:]))?\b|"[^"]*"|\{"/g;
/** The same, but only words that start as a level or its key does: the others matter only to `isFirst`. */
const LIKELY_WORD = new RegExp(`\\b(?=${LEVEL_STARTS}|le|lv)${WORD.source}`, "gi");
const CALENDAR =
  /^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Ju[nl]|Aug|Sep|Oct|Nov|Dec|UTC|GMT|[A-Z]{1,2}[SD]?T)$/;
const LEVEL_KEY = /^(?:level|lvl|severity|loglevel)$/i;
const FACILITY = /(?:^|[ <[])(?:kern|user|mail|daemon|auth|authpriv|syslog|cron|local\d)\.$/;

/** The general case: the first name of a level that stands as a field does. */
function scanWords(line: string, head: string, depth: number): Parsed {
  let isFirst = true;
  for (let count = 0, end = 0; count < MAX_HEAD_WORDS; count++) {
    const finder = isFirst ? WORD : LIKELY_WORD;
    finder.lastIndex = end;
    const match = finder.exec(head);
    if (!match) break;
    const word = match[0];
    const start = match.index;
    end = finder.lastIndex;
    const quoted = word[0] === '"';
    const name = (quoted ? word.slice(1, -1) : word).toLowerCase();
    const level = levelOfWord(name);

    if (level) {
      const isField = quoted
        ? /[,;\t]/.test(head[start - 1] ?? ",")
        : standsAsField(head, start, end, isFirst);
      if (isField)
        return columnAfter(head, start, end) ?? { level, message: messageAround(head, start, end) };
    } else if (word === '{"' && depth < MAX_NESTING) {
      const inner = parseLine(line.slice(start), depth + 1);
      return inner.level ? inner : { level: undefined, message: head };
    } else if (head[end] === "=" && LEVEL_KEY.test(word)) {
      const parsed = fromFields(parseLogfmt(head.replace(/[[\],]/g, " ")), head);
      if (parsed.level) return parsed;
    }
    isFirst &&= CALENDAR.test(word);
  }
  return { level: undefined, message: head };
}

function standsAsField(head: string, start: number, end: number, isFirst: boolean): boolean {
  const word = head.slice(start, end);
  const [before, after] = [head[start - 1] ?? " ", head[end] ?? " "];
  const isCapitals = word === word.toUpperCase();
  const everyday = isEveryday(word.toLowerCase());

  if (isCapitals && !everyday) {
    if (" \t[(<|:,;*#".includes(before)) {
      return (
        " \t[]()>|:,;*#".includes(after) ||
        (after === "/" && before === " ") ||
        (after === "-" && before === " " && isFirst)
      );
    }
    // app-ERROR-text, production.ERROR: and [Server thread/ERROR]
    return (
      before + after === "--" ||
      before + after === ".:" ||
      before + after === "/]" ||
      before === "]" ||
      (before + after === "- " && isFirst)
    );
  }

  const [left, right] = [head.slice(Math.max(0, start - 30), start), head.slice(end, end + 12)];
  if (/(?:\[(?:\w*:)?|<) *$/.test(left) && /^ *[\]>]/.test(right)) {
    // [main] [system] INFO: here the brackets hold a name.
    return !everyday || !/^\] +\[?(?:DEBUG|INFO|WARN|WARNING|ERROR|FATAL)\b/.test(right);
  }
  if (/(?:^|[|\t;]) *$/.test(left) && /^ *[|\t;]/.test(right))
    return !/^(?:system|config|audit|log)$/i.test(word);
  if (before === ".") return FACILITY.test(left);
  if (!" \t,".includes(before)) return false;
  // Postgres writes "LOG:  text"; programs write "error: text" after their own name.
  if (after === ":")
    return everyday ? isFirst || (isCapitals && right.startsWith(":  ")) : isFirst || /[:\]] +$/.test(left);
  if (everyday) return isCapitals && isFirst && " \t".includes(after) && !/^(?:SYSTEM|AUDIT)$/.test(word);
  if (before === ",") return after === ",";
  // As the first word it may only start a sentence: "Critical section entered".
  const startsSentence =
    word[0] !== word[0]?.toLowerCase() && /^ [a-z]/.test(right) && !/^(?:Info|Debug|Warn|Error)/.test(word);
  if (isFirst) return " \t".includes(after) && !startsSentence;
  return / - $/.test(left) && right.startsWith(" - ");
}

/** In columns, a level that fills one outranks a word inside an earlier one. */
function columnAfter(head: string, start: number, end: number): Parsed | undefined {
  const columnStart = head.lastIndexOf("|", start);
  if (columnStart < 0 || !/[a-z] /.test(head.slice(columnStart, start))) return undefined;
  const column = /\| *([A-Z]{4,8}) *(?:\||$)/.exec(head.slice(end));
  const level: Level | undefined = levelOfWord(column?.[1]?.toLowerCase() ?? "");
  return level && column ? { level, message: head.slice(0, end + column.index) } : undefined;
}

/** What follows the level, or what precedes it when it comes last. */
function messageAround(head: string, start: number, end: number): string {
  const after = head.slice(end);
  return after.length > 3 || /\w/.test(after) ? after : head.slice(0, start);
}
