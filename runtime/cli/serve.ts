import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { isatty } from "node:tty";
import { AkshiError, type ErrorBody, toAkshiError } from "../base/common/errors.ts";
import { buildInfo, installed } from "../base/common/install.ts";
import { plural } from "../base/common/strings.ts";
import { formatRemark, loadConfig } from "../base/config/load.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { resumePlans } from "../features/plans/methods.ts";
import type { Node } from "../node/node.ts";
import { reload } from "../node/reload.ts";
import type { Finding } from "../base/store/findings.ts";
import { DataFolder } from "../base/store/layout.ts";
import { formatFinding } from "./format.ts";
import type { Globals } from "../base/command/options.ts";
import { note, printJson, printResult } from "../base/command/output.ts";
import { startNode, type StartOptions } from "./start.ts";

export interface Started {
  pid: number;
  url: string | null;
  /** Opens the dashboard, logged in where it can be. */
  link: string | null;
}

/** `akshi run`: it serves until it is stopped, and prints each finding when it is first seen. */
export async function serve(options: StartOptions): Promise<void> {
  let started: Started;
  const node = await startNode(options, "serve").catch(tellParent);
  reloadOnHangUp(node);
  try {
    const link = node.config.dashboard.enabled
      ? await (await import("../api/server.ts")).serveApi(node)
      : null;
    started = { pid: process.pid, url: node.url, link };
  } catch (error) {
    await node.stop();
    return tellParent(error);
  }
  const enabled = node.config.agents.filter((agent) => agent.enabled).length;
  node.logs.write(
    NODE_NAME,
    "info",
    `akshi ${buildInfo().version} is running "${node.config.name}" with ${plural(enabled, "agent")}`,
  );

  if (options.background) {
    process.send?.({ started }, () => process.connected && process.disconnect());
  } else {
    printResult(options, started, ({ link }) => (link ? `Dashboard: ${link}` : "Running with no dashboard."));
    node.events.subscribe(({ type, data }) => {
      if (type !== "finding" || data.added !== data.count || data.added === 0) return;
      if (options.json) printJson(data);
      else process.stdout.write(`${formatFinding(data as Finding)}\n`);
    });
  }
  if (!node.supervisor.stopping) node.supervisor.start();
  node.ready = true;
  void resumePlans(node);
  if (options.watch) (await import("../features/authoring/watch/watch.ts")).watchNode(node);
  await node.stopped;
}

/** SIGHUP also comes when the node's terminal closes, and then it means "stop". */
function reloadOnHangUp(node: Node): void {
  const hadTerminal = isatty(2);
  process.on("SIGHUP", () => {
    // A reload logs its own failure.
    if (!hadTerminal || isatty(2)) return void reload(node).catch(() => undefined);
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

/** Starts a node in the background, and returns when it is ready. `flags` are for its `akshi run`. */
export async function startDetached(options: Globals, flags: string[]): Promise<Started> {
  const { config, remarks } = loadConfig(options.config);
  for (const remark of remarks) note(formatRemark(remark), `${remark.kind}: `);
  const folder = new DataFolder(config.dataDirectory);
  folder.create();
  const crashLog = openSync(folder.crashLog, "a", 0o600);
  const args = [installed("dist", "akshi.cjs"), "run", "--background", "--config", config.file, ...flags];
  const child = spawn(process.execPath, args, {
    detached: true,
    stdio: ["ignore", "ignore", crashLog, "ipc"],
  });
  closeSync(crashLog);
  return new Promise<Started>((resolve, reject) => {
    child.on("error", reject);
    child.on("close", () =>
      reject(new AkshiError("internal_error", `the node ended as it started. See ${folder.crashLog}.`)),
    );
    child.on("message", (message: { started: Started; error?: ErrorBody }) =>
      message.error
        ? reject(new AkshiError(message.error.code, message.error.detail))
        : resolve(message.started),
    );
  }).finally(() => {
    if (child.connected) child.disconnect();
    child.unref();
  });
}

export function printStarted(options: Globals, started: Started): void {
  printResult(options, started, ({ pid, link }) => {
    return `Running in the background (pid ${pid}). \`akshi stop\` ends it.${link ? `\nDashboard: ${link}` : ""}`;
  });
}
