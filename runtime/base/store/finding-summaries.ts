import { isoTime } from "../common/clock.ts";
import { type Severity, severityRank } from "../common/levels.ts";
import { API_LIMITS } from "../limits/api.ts";
import type { Database } from "./database.ts";
import { conditionsOf, type FindingFilter } from "./findings.ts";

const BY_RANK = ["info", "warning", "error", "critical"] as const;

/** Distinct findings. Low, medium and high count with the severities that they rank with. */
export type SeverityCounts = Record<(typeof BY_RANK)[number], number>;
export type FindingGroup = SeverityCounts & { name: string };
type Tally = { name: string; severity: Severity; count: number };

const noFindings = (): SeverityCounts => ({ info: 0, warning: 0, error: 0, critical: 0 });

function gather(tallies: Tally[]): Map<string, SeverityCounts> {
  const groups = new Map<string, SeverityCounts>();
  for (const { name, severity, count } of tallies) {
    const counts = groups.get(name) ?? noFindings();
    counts[BY_RANK[severityRank(severity)] ?? "info"] += count;
    groups.set(name, counts);
  }
  return groups;
}

/** By the hour in which each was last seen, from `firstHourMs` on. */
export function countByHour(database: Database, firstHourMs: number, hours: number): SeverityCounts[] {
  const hourOf = (index: number): string => isoTime(firstHourMs + index * 3_600_000).slice(0, 13);
  const counts = gather(
    database
      .sql<Tally>(
        `SELECT substr(ts, 1, 13) AS name, severity, count(*) AS count FROM findings
         WHERE substr(ts, 1, 13) >= ? GROUP BY 1, 2`,
      )
      .all(hourOf(0)),
  );
  return Array.from({ length: hours }, (_, index) => counts.get(hourOf(index)) ?? noFindings());
}

/** The most serious groups first. `total` counts those that are left out too. */
export function groupFindings(
  database: Database,
  by: "agent" | "source",
  filter: FindingFilter,
): { total: number; groups: FindingGroup[] } {
  const given = Object.entries(conditionsOf(filter)).filter(([, value]) => value !== undefined);
  const where = given.map(([condition]) => condition).join(" AND ") || "true";
  const tallies = database
    .sql<Tally>(
      `SELECT coalesce(${by}, '') AS name, severity, count(*) AS count FROM findings WHERE ${where} GROUP BY 1, 2`,
    )
    .all(...given.map(([, value]) => value));
  const groups = [...gather(tallies)].map(([name, counts]) => ({ name, ...counts }));
  groups.sort(
    (a, b) => b.critical - a.critical || b.error - a.error || b.warning - a.warning || b.info - a.info,
  );
  return { total: groups.length, groups: groups.slice(0, API_LIMITS.maxFindingGroups) };
}
