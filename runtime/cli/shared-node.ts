import type { Globals } from "../base/command/options.ts";
import { type ErrorBody, toAkshiError } from "../base/common/errors.ts";
import { loadConfig } from "../base/config/load.ts";
import { tryOpenNode } from "../node/node.ts";

/** The process that `SharedNode` starts. It ticks no schedule, and ends with its last client. */
export async function runSharedNode(options: Globals): Promise<void> {
  const parentGone = new Promise((resolve) =>
    process.connected ? process.on("disconnect", resolve) : resolve(null),
  );
  const tell = (message: { error?: ErrorBody }): void => void process.send?.(message, () => undefined);
  try {
    const node = await tryOpenNode(loadConfig(options.config).config, { mode: "passive", lasting: true });
    process.on("SIGTERM", () => void node?.stop());
    tell({});
    await parentGone;
    await Promise.race([node?.stopWhenUnused(), node?.stopped]);
  } catch (error) {
    tell({ error: toAkshiError(error).toJSON() });
    await parentGone;
  }
}
