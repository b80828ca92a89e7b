import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { AkshiError, type ErrorBody } from "../common/errors.ts";
import { installed } from "../common/install.ts";
import { formatRemark, loadConfig } from "../config/load.ts";
import { DataFolder } from "../store/layout.ts";
import type { Globals } from "./options.ts";
import { note, printResult } from "./output.ts";

export interface Started {
  pid: number;
  url: string | null;
  /** Opens the dashboard, logged in where it can be. */
  link: string | null;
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
