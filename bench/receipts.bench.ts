/** `akshi audit export` and `verify`, on 100,000 receipts and on a million. */
import { cleanUp } from "../test/support/project.ts";
import { nodeWith } from "./in-process.ts";
import { report, timeMs } from "./measure.ts";
import { peakMb } from "./processes.ts";

const { node, project } = await nodeWith("");

async function measure(args: string[]): Promise<{ ms: number; megabytes: number }> {
  const { child, done } = project.spawn(args);
  const [ms, megabytes] = await Promise.all([timeMs(() => done), peakMb(child.pid ?? 0, done)]);
  if ((await done).code !== 0) throw new Error(JSON.stringify(await done));
  return { ms, megabytes };
}

const peaks: number[] = [];
let written = 0;
for (const count of [100_000, 1_000_000]) {
  node.database.transaction(() => {
    for (; written < count; written++)
      node.receipts.append(`agent-${written % 4}`, {
        kind: "call",
        action: "host.db-query",
        target: `SELECT ${written}`,
        outcome: "ok",
      });
  });
  const exported = await measure(["audit", "export", "receipts.json"]);
  const verified = await measure(["audit", "verify", "receipts.json"]);
  report(`exporting ${count}, peak memory`, exported.megabytes, "MB");
  report(`verifying ${count}, peak memory`, verified.megabytes, "MB");
  report(`verifying ${count}`, (count * 1000) / verified.ms, "receipts a second");
  peaks.push(verified.megabytes);
}
report("memory to verify 10 times the receipts", (peaks[1] ?? 0) / (peaks[0] ?? 0), "x", { atMost: 1.25 });
await cleanUp();
