/** Memory and descriptors of a process and its descendants, from Linux's /proc. */
import { readdirSync, readFileSync } from "node:fs";

/** Empty if the process has ended, or this is not Linux. */
function proc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

export function processTree(pid: number): number[] {
  return [pid, ...(proc(pid, `task/${pid}/children`).match(/\d+/g) ?? []).map(Number).flatMap(processTree)];
}

const megabytes = (pid: number, file: string, field: string): number =>
  Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(proc(pid, file))?.[1] ?? 0) / 1024;

export const sum = (values: Iterable<number>): number => [...values].reduce((total, one) => total + one, 0);

/** Shared pages count once among the processes that share them. */
export const proportionalMb = (pid: number): number =>
  sum(processTree(pid).map((one) => megabytes(one, "smaps_rollup", "Pss")));

export const descriptors = (pid: number): number => readdirSync(`/proc/${pid}/fd`).length;

/** The peak resident memory of each process in the tree, added up, by the time that `done` resolves. */
export async function peakMb(pid: number, done: Promise<unknown>): Promise<number> {
  const peaks = new Map<number, number>();
  const timer = setInterval(() => {
    for (const one of processTree(pid))
      peaks.set(one, Math.max(peaks.get(one) ?? 0, megabytes(one, "status", "VmHWM")));
  }, 50);
  await done.finally(() => clearInterval(timer));
  return sum(peaks.values());
}
