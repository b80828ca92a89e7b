import { setTimeout as sleep } from "node:timers/promises";
import { AkshiError } from "../common/errors.ts";
import { loadConfig } from "../config/load.ts";
import { ControlClient } from "../control/client.ts";
import { PACKAGE_LIMITS } from "../limits/packages.ts";
import { startDetached, type Started } from "./detached.ts";
import type { Globals } from "./options.ts";
import { dataFolder, stopNode } from "./reach.ts";

/** Stops any running node and has a new one start: by its service manager, or else in the background. */
export async function restartNode(options: Globals, managed = false): Promise<Started> {
  // A broken config must not take down a node that works.
  loadConfig(options.config);
  const folder = dataFolder(options);
  const running = await ControlClient.connect(folder);
  const comesBack = (await running?.call("node.info", {}))?.managed ?? managed;
  if (running) await stopNode(running);
  if (!comesBack) return startDetached(options, []);
  for (
    const deadline = Date.now() + PACKAGE_LIMITS.restartTimeoutMs;
    Date.now() < deadline;
    await sleep(200)
  ) {
    const client = await ControlClient.connect(folder);
    const info = await client?.call("node.info", {}).catch(() => undefined);
    client?.close();
    if (info?.ready) return { pid: info.pid, url: info.url, link: info.url };
  }
  throw new AkshiError(
    "not_running",
    "the node stopped, and its service manager has not brought it back. See that manager's log.",
  );
}
