import * as z from "zod";
import type { Clock } from "../../base/common/clock.ts";
import type { Config } from "../../base/config/schema.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { CONTROL_LIMITS } from "../../base/limits/node.ts";
import type { Database } from "../../base/store/database.ts";
import type { DataFolder } from "../../base/store/layout.ts";
import type { Components } from "../../engine/sandbox/components.ts";
import { replay } from "../../engine/supervisor/replay.ts";
import { exportedReceipts, exportHeader } from "../../record/audit/export.ts";
import { TraceReader } from "../../record/audit/trace-reader.ts";
import type { Identity } from "../../record/identity/identity.ts";

interface Needs {
  config: Config;
  clock: Clock;
  database: Database;
  identity: Identity;
  components: Components;
  folder: DataFolder;
}

const method = methodsNeeding<Needs>();

const agent = z.string().optional();
const limit = (usual: number) =>
  z.coerce.number<number>().int().min(1).max(CONTROL_LIMITS.maxPageRows).default(usual);
const trace = z.object({ id: z.string().min(1).max(32) });

export const auditMethods = {
  /** A whole export of the latest receipts, which verifies on its own. */
  "audit.export": method(
    z.object({ agent, since: z.string().optional(), until: z.string().optional(), limit: limit(100) }),
    (node, filter) => {
      const header = exportHeader(node, filter);
      return { ...header, receipts: [...exportedReceipts(node.database, header)] };
    },
  ),

  "traces.list": method(z.object({ agent, limit: limit(50) }), ({ database }, query) => ({
    traces: new TraceReader(database).list(query),
  })),

  "traces.read": method(trace, ({ database }, { id }) => new TraceReader(database).read(id)),

  "traces.replay": method(trace, async ({ database, components, folder }, { id }) => {
    const recording = new TraceReader(database).recording(id);
    return replay(recording, await components.load(folder.module(recording.ticks[0]?.module_hash ?? "")));
  }),
};
