import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Clock } from "../base/common/clock.ts";
import { toAkshiError } from "../base/common/errors.ts";
import type { Events } from "../base/common/events.ts";
import { inSlices, type Sliced } from "../base/common/slices.ts";
import type { Config } from "../base/config/schema.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import type { Database } from "../base/store/database.ts";
import type { Findings } from "../base/store/findings.ts";
import type { DataFolder } from "../base/store/layout.ts";
import type { Logs } from "../base/store/logs.ts";
import type { Supervisor } from "../engine/supervisor/supervisor.ts";
import type { Ticker } from "../engine/supervisor/ticker.ts";
import type { Receipts } from "../record/audit/receipts.ts";
import type { Traces } from "../record/audit/traces.ts";
import type { Quotas } from "../record/storage/quotas.ts";
import type { Tasks } from "../services/tasks/tasks.ts";
import { ClockWatch } from "./clock-watch.ts";

interface Parts {
  config: Config;
  clock: Clock;
  folder: DataFolder;
  database: Database;
  events: Events;
  logs: Logs;
  findings: Findings;
  receipts: Receipts;
  traces: Traces;
  tasks: Tasks;
  quotas: Quotas;
  ticker: Ticker;
  supervisor: Supervisor;
}

const INTERVAL_MS = 15_000;
/** A node on which nothing happens still ages, but need not be swept often. */
const QUIET_INTERVAL_MS = 3_600_000;
const RECOUNT_INTERVAL_MS = 300_000;
const UNUSED_MODULE_MS = 86_400_000;

/** Applies retention and quotas now, from time to time, and at the stop, which the result does. */
export function startHousekeeping(node: Parts): () => Promise<void> {
  const clockWatch = new ClockWatch(node);
  let [active, sweptAt, recountedAt] = [true, 0, -Infinity];
  let sweeping: Promise<void> | undefined;
  const sweepIfDue = (): void => {
    const due = clockWatch.hasJumped() || active || performance.now() - sweptAt >= QUIET_INTERVAL_MS;
    if (!due || sweeping) return;
    const recount = performance.now() - recountedAt > RECOUNT_INTERVAL_MS;
    [active, sweptAt] = [false, performance.now()];
    if (recount) recountedAt = sweptAt;
    sweeping = inSlices(sweep(node, clockWatch.mayDropByAge(), recount))
      .catch((error: unknown) =>
        node.logs.write(NODE_NAME, "error", `old data could not be dropped: ${toAkshiError(error).detail}`),
      )
      .finally(() => (sweeping = undefined));
  };
  sweepIfDue();
  const unsubscribe = node.events.subscribe(({ type, data }) => {
    active = true;
    if (type !== "agent_complete") return;
    const agent = node.supervisor.find(data.agent);
    if (agent && node.quotas.overflows(agent.config)) sweepIfDue();
  });
  const timer = setInterval(sweepIfDue, INTERVAL_MS).unref();
  return async () => {
    clearInterval(timer);
    unsubscribe();
    await sweeping;
    sweepIfDue();
    await sweeping;
  };
}

function* sweep(node: Parts, byAge: boolean, recount: boolean): Sliced {
  const { retention } = node.config;
  const allowance = (kind: "logs" | "traces") => (name: string) => {
    const agent = node.supervisor.find(name);
    return agent ? node.quotas.allowance(agent.config, kind) : Infinity;
  };
  if (recount) yield* node.quotas.files.recountAll();
  if (byAge) yield* node.receipts.prune(retention.auditMs);
  if (byAge) yield* node.tasks.prune();
  yield* node.findings.prune();
  yield* node.logs.prune(byAge ? retention.logMs : node.clock(), retention.logBytes, allowance("logs"));
  yield* node.traces.prune(retention.traceBytes, allowance("traces"), (id) => !node.ticker.forget(id));
  yield* node.database.shrink();
  dropUnusedModules(node);
}

/** Modules and their compiled forms are named by hash, and stay while an agent or a trace uses them. */
function dropUnusedModules({ traces, supervisor, folder, config, clock }: Parts): void {
  const loaded = supervisor.agents.map((agent) => agent.status().module_hash?.replace("sha256:", ""));
  const used = new Set([...traces.modules(), ...loaded]);
  // A cache outside the data folder may be shared with other nodes.
  const folders = [folder.modules, config.cacheDirectory].filter((path) =>
    path.startsWith(join(folder.root, "/")),
  );
  for (const directory of folders.filter((path) => existsSync(path))) {
    for (const name of readdirSync(directory)) {
      const hash = /^[0-9a-f]{64}/.exec(name)?.[0];
      const path = join(directory, name);
      if (hash && !used.has(hash) && clock() - statSync(path).mtimeMs > UNUSED_MODULE_MS)
        rmSync(path, { recursive: true });
    }
  }
}
