import { isatty } from "node:tty";
import type { Started } from "../base/command/detached.ts";
import { printJson, printResult } from "../base/command/output.ts";
import { toAkshiError } from "../base/common/errors.ts";
import { buildInfo } from "../base/common/install.ts";
import { plural } from "../base/common/strings.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import type { Node } from "../node/node.ts";
import { formatFinding } from "./format.ts";
import { startNode, type StartOptions } from "./start.ts";

/** `akshi run`: it serves until it is stopped, and prints each finding when it is first seen. */
export async function serve(options: StartOptions): Promise<void> {
  let started: Started;
  const node = await startNode(options, "serve").catch(tellParent);
  const { config, logs, events, presence } = node.parts;
  reloadOnHangUp(node);
  try {
    const link = config.dashboard.enabled ? await (await import("../api/server.ts")).serveApi(node) : null;
    started = { pid: process.pid, url: presence.url, link };
  } catch (error) {
    await node.stop();
    return tellParent(error);
  }
  const enabled = config.agents.filter((agent) => agent.enabled).length;
  logs.write(
    NODE_NAME,
    "info",
    `akshi ${buildInfo().version} is running "${config.name}" with ${plural(enabled, "agent")}`,
  );

  if (options.background) {
    process.send?.({ started }, () => process.connected && process.disconnect());
  } else {
    printResult(options, started, ({ link }) => (link ? `Dashboard: ${link}` : "Running with no dashboard."));
    events.subscribe(({ type, data }) => {
      if (type !== "finding" || data.added !== data.count || data.added === 0) return;
      if (options.json) printJson(data);
      else process.stdout.write(`${formatFinding(data)}\n`);
    });
  }
  node.start();
  await node.stopped;
}

/** SIGHUP also comes when the node's terminal closes, and then it means "stop". */
function reloadOnHangUp(node: Node): void {
  const hadTerminal = isatty(2);
  process.on("SIGHUP", () => {
    // A reload logs its own failure.
    if (!hadTerminal || isatty(2)) return void node.parts.reload().catch(() => undefined);
    for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);
    void node.stop();
  });
}

/** A detached node's parent is waiting to hear how the start went. */
async function tellParent(error: unknown): Promise<never> {
  if (process.connected)
    await new Promise((resolve) => process.send?.({ error: toAkshiError(error).toJSON() }, resolve));
  throw error;
}
