import type { Membership } from "./membership.ts";

const EVERY_MS = 2000;

/** Returns what to call when entries have arrived. While many more are to come, it logs how far the node is. */
export function catchUpReporter({ replica, parts }: Membership, log: (message: string) => void): () => void {
  let reportedAt: number | undefined;
  return () => {
    const missing = replica.missing();
    if (missing > parts.config.mesh.batchSize && performance.now() - (reportedAt ?? -Infinity) >= EVERY_MS) {
      const held = replica.writers().reduce((sum, { count }) => sum + count, 0);
      const [have, all] = [held, held + missing].map((count) => count.toLocaleString("en-US"));
      log(`catching up: ${have} of ${all} entries (${Math.floor((100 * held) / (held + missing))}%)`);
      reportedAt = performance.now();
    } else if (missing === 0 && reportedAt !== undefined) {
      log("caught up");
      reportedAt = undefined;
    }
  };
}
