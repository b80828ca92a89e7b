export const LOG_LEVELS = ["trace", "debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** The levels that are at least as serious as this one. */
export function levelsFrom(level: LogLevel): LogLevel[] {
  return LOG_LEVELS.slice(LOG_LEVELS.indexOf(level));
}

const RANKS = { info: 0, warning: 1, error: 2, critical: 3, low: 0, medium: 1, high: 2 };
export type Severity = keyof typeof RANKS;
export const SEVERITIES = Object.keys(RANKS) as [Severity, ...Severity[]];

export function severityRank(severity: Severity): number {
  return RANKS[severity];
}

/** The severities that rank with this one or above it. */
export function severitiesFrom(severity: Severity): Severity[] {
  return SEVERITIES.filter((other) => RANKS[other] >= RANKS[severity]);
}
