import type { Severity } from "akshi-sdk";
import { mayNestDeeply } from "../text.ts";

/** One finding in a model's answer. */
export interface Item {
  severity: Severity;
  summary: string;
  /** The summary and the lines that follow it. */
  detail: string;
  /** Values for the columns that were asked for by name. */
  fields: Map<string, string>;
}

// prettier-ignore
const SEVERITIES: Record<string, Severity> = {
  critical: "critical", crit: "critical", fatal: "critical", blocker: "critical", error: "error", severe: "error",
  warning: "warning", warn: "warning", info: "info", information: "info", note: "info",
  high: "high", medium: "medium", low: "low",
};
const NAME = `(${Object.keys(SEVERITIES).join("|")})`;

/** From the surest to the loosest, as a quoted log line may hold a level of its own. */
const MARKERS = [
  `(?:severity|classification|classified as)\\W{1,6}${NAME}\\b[\\]*_]*`,
  `[*_]*\\[\\s*${NAME}\\s*\\][*_]*`,
  `(?:\\*\\*|__|\\(|\\| *)${NAME}:?(?:\\*\\*|__|\\)| *\\|)`,
  `^[^\\p{L}]*${NAME}\\s*(?::|[-–—] )`,
].map((marker) => new RegExp(marker, "iu"));
const CAPITALS = new RegExp(`^[^\\p{L}]*${NAME.toUpperCase()}\\b`, "u");
/** A marker is looked for this far into a line. */
const SEARCHED_CHARS = 500;

const trimmed = (text: string): string =>
  text.replace(/^(?:[\s*#>|:•–—-]|\d+[.)]\s)+/, "").replace(/[\s*|:–—-]{1,20}$/, "");

/** Splits an answer at its severity markers. An answer without any is one item, so that nothing is lost. */
export function parseAnswer(answer: string, fieldNames: readonly string[] = []): Item[] {
  const text = answer.replace(/^\s*<think>[^]*?<\/think>/, "").trim();
  if (/^\W*none\W*$/i.test(text)) return [];
  const lines = (linesOfJson(text) ?? text.split(/\r?\n/)).filter((line) => !line.startsWith("```"));
  const marked = lines.map(markerIn);
  // Where the model used real markers, a line that merely starts with ERROR is one that it quotes.
  const markers = marked.some(Boolean) ? marked : lines.map((line) => CAPITALS.exec(line));

  const groups: { severity: Severity; lines: string[] }[] = [];
  lines.forEach((line, index) => {
    const marker = markers[index];
    const severity = SEVERITIES[marker?.[1]?.toLowerCase() ?? ""];
    if (!marker || !severity) return void groups.at(-1)?.lines.push(line);
    const parts = [line.slice(0, marker.index), line.slice(marker.index + marker[0].length)];
    groups.push({ severity, lines: [parts.map(trimmed).filter(Boolean).join(" ")] });
  });
  if (groups.length === 0 && lines.length > 0) groups.push({ severity: "info", lines });

  return groups.map(({ severity, lines: own }) => {
    const fields = new Map<string, string>();
    const take = (whole: string, name: string, value: string): string => {
      if (!fieldNames.includes(name.toLowerCase())) return whole;
      fields.set(name.toLowerCase(), value.trim());
      return "";
    };
    const detail =
      own
        .join("\n")
        .replace(/\| *(\w+) *[=:]([^|\n]*)/g, take)
        .trim() || severity;
    return { severity, summary: trimmed(detail.split("\n", 1)[0] ?? "") || detail, detail, fields };
  });
}

function markerIn(line: string): RegExpExecArray | null {
  const head = line.slice(0, SEARCHED_CHARS);
  const [named, ...others] = MARKERS.map((marker) => marker.exec(head));
  const leading = others.find((match) => match && !/\p{L}/u.test(head.slice(0, match.index)));
  return leading ?? named ?? others.find(Boolean) ?? null;
}

/** A prompt may ask for JSON. Its objects become marked lines. */
function linesOfJson(text: string): string[] | undefined {
  if (mayNestDeeply(text)) return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text.replace(/^```\w*|```$/g, ""));
  } catch {
    return undefined;
  }
  if (typeof value !== "object" || value === null) return undefined;
  const nested = "severity" in value ? undefined : Object.values(value).find(Array.isArray);
  const list: unknown[] = Array.isArray(value) ? value : (nested ?? [value]);
  return list.map((item) => {
    if (typeof item !== "object" || item === null) return String(item);
    const { severity, level, summary, message, title, ...rest } = item as Record<string, unknown>;
    const show = (one: unknown): string => (typeof one === "string" ? one : JSON.stringify(one));
    const named = String(severity ?? level).toLowerCase();
    const fields = Object.entries(rest).map(([name, one]) => `${name}=${show(one)}`);
    const said = [summary, message, title].filter(Boolean).map(show).join(": ");
    return `[${Object.hasOwn(SEVERITIES, named) ? named : "info"}] ${[said, ...fields].join(" | ")}`;
  });
}
