import { setImmediate } from "node:timers/promises";
import { STORAGE_LIMITS } from "../limits/storage.ts";

/** Work that yields wherever it can be interrupted. */
export type Sliced<T = void> = Generator<void, T>;

/** Runs it a few milliseconds at a time, so that the node's thread stays free for everyone else. */
export async function inSlices<T>(work: Sliced<T>, signal?: AbortSignal): Promise<T> {
  for (let since = performance.now(); ;) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() - since < STORAGE_LIMITS.sliceMs) continue;
    await setImmediate();
    // Thrown inside the work, so that it closes what it has opened.
    if (signal?.aborted) work.throw(signal.reason);
    since = performance.now();
  }
}

export function atOnce<T>(work: Sliced<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
