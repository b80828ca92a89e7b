/** Milliseconds since the epoch. Passed in, so that tests can move time. */
export type Clock = () => number;

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}
