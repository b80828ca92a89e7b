import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { toAkshiError } from "../base/common/errors.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { ClockWatch } from "./clock-watch.ts";
import type { Parts } from "./compose.ts";

const INTERVAL_MS = 15_000;
/** A node on which nothing happens still ages, but need not be swept often. */
const QUIET_INTERVAL_MS = 3_600_000;
const UNUSED_MODULE_MS = 86_400_000;

/** Applies the retention settings now, from time to time, and at the stop, which the result does. */
export function startHousekeeping(node: Parts): () => void {
  const clockWatch = new ClockWatch(node);
  let active = true;
  let sweptAt = 0;
  const sweepIfDue = (): void => {
    if (!clockWatch.hasJumped() && !active && performance.now() - sweptAt < QUIET_INTERVAL_MS) return;
    try {
      sweep(node, clockWatch.mayDropByAge());
    } catch (error) {
      node.logs.write(NODE_NAME, "error", `old data could not be dropped: ${toAkshiError(error).detail}`);
    }
    [active, sweptAt] = [false, performance.now()];
  };
  sweepIfDue();
  const unsubscribe = node.events.subscribe(() => (active = true));
  const timer = setInterval(sweepIfDue, INTERVAL_MS).unref();
  return () => {
    clearInterval(timer);
    unsubscribe();
    sweepIfDue();
  };
}

function sweep(node: Parts, byAge: boolean): void {
  const { retention } = node.config;
  node.logs.prune(byAge ? retention.logMs : node.clock(), retention.logBytes);
  if (byAge) node.receipts.prune(retention.auditMs);
  node.findings.prune();
  if (byAge) node.tasks.prune();
  node.traces.prune(retention.traceBytes, (instance) => !node.ticker.forget(instance));
  node.database.shrink();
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
