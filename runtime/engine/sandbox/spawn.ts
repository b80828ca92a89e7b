import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { installed } from "../../base/common/install.ts";
import { engineFlags } from "./engine.ts";

/** The guest has its own memory, so the JavaScript around it needs little. */
const SMALL_HEAP = ["--max-semi-space-size=1", "--expose-gc"];

let ahead: ChildProcess | undefined;

function start(): ChildProcess {
  const args = [...engineFlags(), ...SMALL_HEAP, installed("dist", "sandbox.js"), String(process.pid)];
  // Its own process group keeps a terminal's Ctrl-C from killing a tick that could finish.
  return spawn(process.execPath, args, {
    env: {},
    cwd: "/",
    detached: true,
    stdio: ["ignore", "ignore", "pipe", "pipe"],
  });
}

function keepAlive(child: ChildProcess, how: "ref" | "unref"): ChildProcess {
  for (const handle of [child, ...(child.stdio as (Socket | null)[])]) handle?.[how]();
  return child;
}

/** Boots the first sandbox while the rest of the node is still loading. If it is never used, it ends with this process. */
export function startSandboxAhead(): void {
  ahead ??= keepAlive(start(), "unref")
    .on("error", () => (ahead = undefined))
    .on("exit", () => (ahead = undefined));
}

export function spawnSandbox(): ChildProcess {
  const child = ahead ? keepAlive(ahead, "ref") : start();
  ahead = undefined;
  return child;
}
