import * as host from "akshi:runtime/findings@0.1.0";
import { hostCall } from "./errors.ts";

export type Severity = "info" | "warning" | "error" | "critical" | "low" | "medium" | "high";

export interface Finding {
  /** Findings with the same key are one finding, whose count grows. Default: severity, title and source. */
  key?: string;
  severity: Severity;
  title: string;
  /** When a finding recurs without a detail, it keeps its title, detail and classifier. */
  detail?: string;
  source?: string;
  line?: number;
  /** How many lines or cases it stands for (default 1). 0 only updates its text. */
  count?: number;
  /** `rules`, or the name of the route whose model judged it. */
  classifiedBy?: string;
  attributes?: Record<string, unknown>;
}

const u64 = (value: number | undefined): bigint | undefined => (value === undefined ? value : BigInt(value));

/** Needs `findings.write`. */
export const findings = {
  /** Stores findings and checkpoints together or not at all. A null checkpoint is deleted. */
  report(reported: Finding | Finding[], checkpoints: Record<string, string | null> = {}): void {
    const records = [reported].flat().map((finding) => ({
      key: finding.key,
      severity: finding.severity,
      title: finding.title,
      detail: finding.detail ?? "",
      source: finding.source,
      line: u64(finding.line),
      count: u64(finding.count),
      classifiedBy: finding.classifiedBy,
      attributes: finding.attributes && JSON.stringify(finding.attributes),
    }));
    const marks = Object.entries(checkpoints).map(([key, value]) => ({ key, value: value ?? undefined }));
    hostCall(() => host.report(records, marks));
  },

  /** The checkpoints whose keys start with `prefix`. */
  checkpoints: (prefix = ""): Map<string, string> =>
    new Map(hostCall(() => host.checkpoints(prefix)).map(({ key, value }) => [key, value ?? ""])),
};
