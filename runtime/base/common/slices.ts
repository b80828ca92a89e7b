import { setImmediate } from "node:timers/promises";
import { STORAGE_LIMITS } from "../limits/storage.ts";

/** Work that yields wherever it can be interrupted. */
export type Sliced<T = void> = Generator<void, T>;

/** Runs it a few milliseconds at a time, so that the node's thread stays free for everyone else. */
export async function inSlices<T>(work: Sliced<T>, signal?: AbortSignal): Promise<T> {
  // What came before may have had a slice of its own, so the first pause comes at once.
  for (let since = -Infinity; ;) {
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

/** Whether plain data is too much to handle in one go. It stops counting once it knows. */
export function isLarge(value: unknown): boolean {
  let room = STORAGE_LIMITS.largeCallBytes;
  const fits = (item: unknown): boolean => {
    // An object costs about as much to copy, check and write as this much text.
    if (typeof item === "string" || item instanceof Uint8Array) room -= item.length + 200;
    else if (typeof item === "object" && item !== null)
      return (room -= 200) > 0 && Object.values(item).every(fits);
    return room > 0;
  };
  return !fits(value);
}
