import { mayNestDeeply } from "../text.ts";
import { levelOfField, type Level } from "./levels.ts";

export interface Parsed {
  /** Undefined when the line states none. */
  level: Level | undefined;
  message: string;
}

type Fields = Record<string, unknown>;

/** Names come before numbers, whose scales differ between libraries. */
// prettier-ignore
const LEVEL_KEYS = [
  "levelname", "level_name", "severity", "severityText", "severity_text", "SeverityText", "level", "lvl",
  "log.level", "loglevel", "logLevel", "log_level", "LogLevel", "Level", "LEVEL", "Severity", "@l", "@level",
  "error_severity", "PRIORITY",
];
// prettier-ignore
const MESSAGE_KEYS = [
  "msg", "message", "Message", "MESSAGE", "@m", "@mt", "@message", "short_message", "event", "body", "Body",
  "text", "textPayload", "MessageTemplate",
];
/** Where ECS, loguru and tracing nest their fields. */
const NESTS = ["log", "record", "fields"];

export function parseJsonObject(text: string): Fields | undefined {
  if (mayNestDeeply(text)) return undefined;
  try {
    return fieldsOf(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function fieldsOf(value: unknown): Fields | undefined {
  return typeof value === "object" && value !== null ? (value as Fields) : undefined;
}

function levelIn(fields: Fields): Level | undefined {
  for (const key of LEVEL_KEYS) {
    const value = fields[key];
    const level = value === undefined ? value : levelOfField(fieldsOf(value)?.name ?? value);
    if (level) return level;
  }
  // MongoDB names it `s`. Serilog's compact form leaves it out for information.
  if (fields.t && typeof fields.s === "string") return levelOfField(fields.s);
  return fields["@t"] ? "info" : undefined;
}

function messageIn(fields: Fields): string | undefined {
  for (const key of MESSAGE_KEYS) {
    const value = fields[key];
    if (typeof value === "string" && value !== "") return value;
  }
  return undefined;
}

/** The level and message of a JSON or logfmt line. */
export function fromFields(fields: Fields, line: string): Parsed {
  let [level, message] = [levelIn(fields), messageIn(fields)];
  if (!level || message === undefined) {
    for (const nest of NESTS.map((key) => fieldsOf(fields[key]))) {
      level ??= nest && levelIn(nest);
      message ??= nest && messageIn(nest);
    }
  }
  const cause = fields.error ?? fields.err;
  const reason = fieldsOf(cause)?.message ?? cause;
  if (typeof reason === "string" && reason !== "") message ??= `error: ${reason}`;
  return { level, message: message ?? line };
}

const PAIR = /([^\s="]+)(?:=(?:"([^"\\]*(?:\\.[^"\\]*)*)"?|(\S*)))?|"[^"]*"?/g;
const MAX_PAIRS = 100;

export function parseLogfmt(text: string): Fields {
  const fields: Fields = Object.create(null);
  PAIR.lastIndex = 0;
  for (let count = 0, pair; count < MAX_PAIRS && (pair = PAIR.exec(text)); count++) {
    if (pair[1]) fields[pair[1]] ??= pair[2] ?? pair[3];
  }
  return fields;
}

/** The level of JSON that was cut short, or is too long to parse. */
export function levelOfBrokenJson(text: string): Level | undefined {
  for (const key of LEVEL_KEYS) {
    const at = text.indexOf(`"${key}":`);
    const level = at < 0 ? undefined : levelOfField(/:\s*"?(\w+)/.exec(text.slice(at, at + 60))?.[1]);
    if (level) return level;
  }
  return undefined;
}
