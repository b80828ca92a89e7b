import { atOnce } from "../../../base/common/slices.ts";
import { loadConfig } from "../../../base/config/load.ts";
import { DataFolder } from "../../../base/store/layout.ts";
import { tryLock } from "../../../base/store/lock.ts";
import { openRecords } from "../../../engine/gate/records.ts";
import { openDoor, type Standpoint } from "../door.ts";
import { type Advice, advise } from "./advise.ts";
import type { ToolUse } from "./tool-use.ts";

/** Someone who only uses the hook has no node to keep the traces within their bound. */
const PRUNE_EVERY_CALLS = 1000;

/** With no node running, the hook opens only what judging and recording need. Undefined if another process has the folder. */
export async function adviseAlone(from: Standpoint, use: ToolUse): Promise<Advice | undefined> {
  const { config } = loadConfig(from.config, from.env, use.cwd ?? from.cwd);
  const folder = new DataFolder(config.dataDirectory);
  folder.create();
  const unlock = tryLock(folder);
  if (!unlock) return undefined;
  const records = openRecords(config);
  try {
    await records.vault.open();
    const door = openDoor(records, from, config);
    if ((records.receipts.head(door.agent.name)?.seq ?? 1) % PRUNE_EVERY_CALLS === 0)
      atOnce(
        records.traces.prune(
          config.retention.traceBytes,
          () => Infinity,
          () => false,
        ),
      );
    return await advise(records, from, use, door);
  } finally {
    records.database.close();
    unlock();
  }
}
