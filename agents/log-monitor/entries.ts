import { levelOfWording, type Level } from "./levels.ts";
import { parseLine, usualLine } from "./parse.ts";

/** What must be known of the lines so far to judge the next. It is stored with the place in the file. */
export interface Previous {
  level: Level;
  /** It had a time and a level, so a line with neither is more of its message. */
  headed: boolean;
  /** `open` within a stack trace; `ended` after a line that nothing but frames can follow. */
  trace?: "open" | "ended";
}

export type Judgement =
  /** More of the previous entry. `counts` when it repeats the level, as each line of a logcat trace does. */
  | { continues: true; counts: boolean; previous: Previous }
  | { continues: false; message: string; previous: Previous };

const TIME = /^\W{0,2}(?:\d[\d/.-]{5}|\d\d:\d\d|(?:[A-Z][a-z]{2} +){1,2}\d|\s*\d+\.\d+\])/;
const TRACE_LINE = new RegExp(
  "^(?:" +
    [
      /at [\w$.<>/`[\] -]+(?:\(|:\d|$)|at (?:file|node):|File "|from \S+:\d|#\d+ |\.\.\. \d+ /, // frames
      /Caused by:|Suppressed:|During handling of|The above exception|-{3}(?:>| End of)/, // causes
      /goroutine \d+ \[|created by |\[signal |[\w/-]+\.[\w./-]*\(.*\)$|panic\(|exit status \d/, // Go
      /[Ss]tack ?(?:back)?trace:|\[stacktrace\]|PHP (?:Stack trace:| +\d+\.)|[}\]]+[,;]?$/,
    ]
      .map((shape) => shape.source)
      .join("|") +
    ")",
);
const isTraceLine = (text: string): boolean => TRACE_LINE.test(text.trimStart());
const EXCEPTION =
  /^(?:[\w$]+(?:\.|::))*[\w$]*(?:Exception|Error|Throwable|Interrupt|Exit)(?: \[\w+\]| \(\w+\))?(?::|$)/;
const CRASH = /^(?:Exception in thread|panic: |fatal error: |Unhandled exception|Segmentation fault)/;
/** The lines with which Postgres adds to an entry. */
const ADDITION = /\b(?:DETAIL|HINT|STATEMENT|CONTEXT|QUERY|LOCATION): {2}/;
const PADDED_HEAD = /^ +\[? ?(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR|FATAL|SEVERE|CRITICAL)\b/;
const JUDGED_CHARS = 600;

/** Says whether a line starts an entry or belongs to the one before, and how severe the entry is. */
export function judge(line: string, previous: Previous | undefined): Judgement {
  const usual = usualLine(line);
  const head = line.length > JUDGED_CHARS ? line.slice(0, JUDGED_CHARS) : line;
  const timed = usual !== undefined || TIME.test(head);
  if (previous && !timed) {
    const trace = traceAfter(head, previous);
    if (trace) return { continues: true, counts: false, previous: { ...previous, trace } };
  }

  const { level, message: whole } = usual ?? parseLine(line[0] === " " ? line.trimStart() : line);
  const message = whole.length > JUDGED_CHARS ? whole.slice(0, JUDGED_CHARS) : whole;
  if (level === "info") return { continues: false, message, previous: { level, headed: timed } };
  if (level) {
    if (previous?.level === level && isFramed(message)) return { continues: true, counts: true, previous };
    return { continues: false, message, previous: { level, headed: timed } };
  }

  if (previous && !CRASH.test(message)) {
    const isMore = timed
      ? isTraceLine(message) || (head.includes(":  ") && ADDITION.test(head))
      : previous.headed && previous.level !== "info" && previous.trace !== "ended" && line[0] !== "{";
    if (isMore) return { continues: true, counts: false, previous };
  }
  const judged = isTraceLine(head) ? "info" : levelOfWording(message);
  const trace = head.startsWith("Traceback (") ? "open" : EXCEPTION.test(head) ? "ended" : undefined;
  return { continues: false, message, previous: { level: judged, headed: false, trace } };
}

/** The state of the trace if this line, which has no time, is part of one. */
function traceAfter(head: string, { level, headed, trace }: Previous): Previous["trace"] {
  if (head[0] === " " || head[0] === "\t") {
    const indented = (headed || level !== "info" || trace) && !PADDED_HEAD.test(head);
    return (indented && !/^ +\d{4}-\d\d-\d\d[ T]/.test(head)) || isTraceLine(head) ? "open" : undefined;
  }
  if (head[0] === "{") return undefined;
  if (isTraceLine(head)) return "open";
  const hasOwner = headed || level !== "info";
  if (head.startsWith("Traceback (")) return hasOwner && trace !== "ended" ? "open" : undefined;
  if (!EXCEPTION.test(head)) return undefined;
  // A bare "Error:" is as often a level as the head of a JavaScript trace.
  if (head.startsWith("Error:")) return headed && level !== "info" && !trace ? "open" : undefined;
  if (trace === "open") return headed ? "open" : "ended";
  return hasOwner && !trace ? "open" : undefined;
}

/** Whether a message is a frame, after the tag that its logger puts on every line. */
function isFramed(message: string): boolean {
  return /^[^:]{0,60}:\s+(?:at [\w$.<>]+\(|Caused by: |\.\.\. \d+ more)/.test(message);
}
