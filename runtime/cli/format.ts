import { paint, table } from "../base/command/output.ts";
import { type LogLevel, severityRank } from "../base/common/levels.ts";
import { printable } from "../base/common/strings.ts";
import { shown } from "../base/config/locate.ts";
import type { LoggingConfig } from "../base/config/sections/node.ts";
import type { Finding } from "../base/store/findings.ts";
import type { LogEntry } from "../base/store/logs.ts";

const LEVEL_STYLES = {
  trace: "gray",
  debug: "gray",
  info: "green",
  warn: "yellow",
  error: "red",
} as const satisfies Record<LogLevel, string>;

/** Later lines of a message are indented, so that none can pass for an entry of its own. */
export function formatLog(
  entry: LogEntry,
  format: LoggingConfig["format"],
  stream?: NodeJS.WriteStream,
): string {
  if (format === "json") return printable(JSON.stringify(entry));
  const level = entry.level.toUpperCase().padEnd(5);
  const line = `${stream ? paint(LEVEL_STYLES[entry.level], level, stream) : level} ${entry.agent}: ${printable(entry.message).replaceAll("\n", "\n    ")}`;
  return format === "pretty" ? `${entry.ts} ${line}` : line;
}

function place({ source, line }: Finding): string | undefined {
  return (
    source && `${source.startsWith("/") ? shown(source) : source}${line === undefined ? "" : `:${line}`}`
  );
}

export function formatFinding(finding: Finding): string {
  const style = (["cyan", "yellow", "red", "magenta"] as const)[severityRank(finding.severity)] ?? "red";
  const facts = [finding.agent, place(finding), finding.count > 1 && `${finding.count} times`]
    .filter(Boolean)
    .join(", ");
  const oneLine = (text: string): string => printable(text).replace(/\s+/g, " ");
  return `${paint(style, finding.severity.padEnd(8))} ${oneLine(finding.title)} ${paint("gray", `(${oneLine(facts)})`)}`;
}

/** The detail is indented, so that none of its lines can pass for a finding. */
export function formatWholeFinding(finding: Finding): string {
  const detail = finding.detail ? printable(finding.detail).split("\n") : [];
  return [formatFinding(finding), ...detail].join("\n    ");
}

/** The most serious first. */
export function findingsTable(findings: Finding[]): string {
  if (findings.length === 0) return "No findings.";
  const ordered = findings.toSorted(
    (a, b) => severityRank(b.severity) - severityRank(a.severity) || b.count - a.count,
  );
  const rows = ordered.map((finding) => [
    finding.severity,
    finding.count,
    finding.agent,
    place(finding),
    finding.title,
  ]);
  return table(["SEVERITY", "COUNT", "AGENT", "SOURCE", "TITLE"], rows);
}
