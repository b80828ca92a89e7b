/** `npm run soak [MINUTES]`: two syncing nodes with busy agents, tasks and dashboard clients. Linux only. */
import { appendFileSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { filesUnder } from "../runtime/base/common/archive.ts";
import { meshOf, peer, scribe, site } from "../test/services/mesh/nodes.ts";
import { scripted } from "../test/support/guests.ts";
import { cleanUp } from "../test/support/project.ts";
import { report, summarise } from "./measure.ts";
import { descriptors, processTree, proportionalMb, sum } from "./processes.ts";

const MINUTES = Number(process.argv[2] ?? 20);
const WORK =
  'ctx.dbExec("CREATE TABLE IF NOT EXISTS t (id PRIMARY KEY, n)"); ctx.dbExec("REPLACE INTO t VALUES (1, ?)", [Date.now()]); say("x".repeat(2000)); ctx.a2aSend("scribe@far", "note");';

const [near, far] = [await site("near"), await site("far")];
// Small enough that the run reaches them.
const bounded = (mesh: string): string =>
  mesh.replace("[mesh]", "trace_max_size_mb = 2\nlog_max_size_mb = 1\n[mesh]");
const monitor = '[[agents]]\nname = "logs"\ntemplate = "log-monitor"\nworkspace_dir = "logs"\n';
const crasher = await scripted(
  "crasher",
  "for (;;);",
  "fuel_limit = 5000000\nmax_restarts = 100000\nrestart_backoff_secs = 1",
);
near.write("logs/app.log", "");
near.write(
  "runtime.toml",
  bounded(meshOf(near, peer(far), 5)) +
    monitor +
    crasher +
    (await scribe()) +
    (await scripted("worker", WORK, 'tick_interval_ms = 500\ncapabilities = ["database", "a2a"]')),
);
far.write("runtime.toml", bounded(meshOf(far, peer(near), 5)) + (await scribe()));
const [node] = [await near.start(), await far.start()];

const end = Date.now() + MINUTES * 60_000;
async function repeat(pauseMs: number, work: () => unknown): Promise<void> {
  for (; Date.now() < end; await sleep(pauseMs)) await work();
}
async function watchEvents(): Promise<void> {
  const { body } = await node.request("events", { signal: AbortSignal.timeout(5000) });
  await body.pipeTo(new WritableStream()).catch(() => undefined);
}

/** What is meant to outlast the run: no retention setting drops it so soon. */
function lastingBytes(): number {
  const sqlite = new Sqlite(near.path("akshi-data/node.db"), { readonly: true });
  const bytes = sqlite.prepare<[], number>(
    `SELECT sum(pgsize) FROM dbstat JOIN sqlite_schema USING (name)
     WHERE tbl_name IN ('receipts', 'journal_entries', 'tasks')`,
  );
  try {
    return bytes.pluck().get() ?? 0;
  } finally {
    sqlite.close();
  }
}

const samples: Record<string, number>[] = [];
await Promise.all([
  repeat(100, watchEvents),
  repeat(100, watchEvents),
  repeat(2000, () =>
    Promise.all(
      ["status", "findings", "logs?latest=true", "traces", "mesh/status"].map((path) => node.api(path)),
    ),
  ),
  repeat(500, () => appendFileSync(near.path("logs/app.log"), `ERROR request ${Date.now()} failed\n`)),
  repeat(10_000, () => {
    const disk = sum(
      filesUnder(near.path("akshi-data")).map(
        (file) => statSync(near.path(`akshi-data/${file}`), { throwIfNoEntry: false })?.size ?? 0,
      ),
    );
    const lasting = lastingBytes();
    samples.push({
      "memory in MB": proportionalMb(node.pid),
      descriptors: descriptors(node.pid),
      processes: processTree(node.pid).length,
      "receipts, journal and tasks in MB": lasting / 2 ** 20,
      "the rest of the disk in MB": (disk - lasting) / 2 ** 20,
    });
  }),
]);

for (const name of Object.keys(samples[0] ?? {})) {
  const quarters = [0, 1, 2, 3].map((quarter) =>
    samples.slice((quarter * samples.length) / 4, ((quarter + 1) * samples.length) / 4),
  );
  console.log(
    `  ${name}, the median of each quarter: ${quarters.map((part) => summarise(part.map((sample) => sample[name] ?? 0)).median.toFixed(1)).join(", ")}`,
  );
}
report("ticks of the worker", (await node.status("worker")).ticks, "");
report(
  "entries that came back from the peer",
  (await node.api("journal?topic=scribe&limit=1")).entries[0]?.seq ?? 0,
  "",
);
await cleanUp();
