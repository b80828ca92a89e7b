import { getEnvironment } from "wasi:cli/environment@0.2.0";
import { EventEmitter } from "unenv/node/events";
import { enqueueFirst, running } from "../loop/jobs.ts";
import { monotonicMs } from "../loop/timers.ts";
import { write } from "../stdio.ts";
import { SCRIPT_PATH, WORKING_DIRECTORY } from "../paths.ts";

type Listener = (...args: unknown[]) => void;

const NODE_VERSION = "20.20.0";
let environment: Record<string, string> | undefined;
let originMs = 0;
let listeners: [string | symbol, Listener[]][] | undefined;

function output(fd: number, level: "info" | "warn"): EventEmitter {
  let decoder: TextDecoder | undefined;
  return Object.assign(new EventEmitter(), {
    fd,
    isTTY: false,
    writable: true,
    write(chunk: string | Uint8Array, ...rest: unknown[]): boolean {
      write(
        level,
        typeof chunk === "string" ? chunk : (decoder ??= new TextDecoder()).decode(chunk, { stream: true }),
      );
      const done = rest.at(-1);
      if (typeof done === "function") enqueueFirst(() => done());
      return true;
    },
    end(chunk?: string | Uint8Array): void {
      if (chunk) this.write(chunk);
    },
  });
}

const now = (): number => monotonicMs() - originMs;

function hrtime([seconds, nanoseconds] = [0, 0]): [number, number] {
  const elapsed = Math.round(now() * 1e6) - seconds * 1e9 - nanoseconds;
  return [Math.floor(elapsed / 1e9), elapsed % 1e9];
}

export const process = Object.assign(new EventEmitter(), {
  [Symbol.toStringTag]: "process",
  env: {} as Record<string, string | undefined>,
  argv: ["node", SCRIPT_PATH],
  execArgv: [],
  title: "node",
  pid: 1,
  platform: "linux",
  arch: "wasm32",
  version: `v${NODE_VERSION}`,
  versions: { node: NODE_VERSION },
  release: { name: "node" },
  features: {},
  exitCode: undefined as number | string | undefined,
  stdout: output(1, "info"),
  stderr: output(2, "warn"),
  cwd: () => WORKING_DIRECTORY,
  uptime: () => now() / 1000,
  hrtime: Object.assign(hrtime, { bigint: () => BigInt(Math.round(now() * 1e6)) }),
  nextTick: (callback: Listener, ...args: unknown[]) => enqueueFirst(() => callback(...args)),
  emitWarning: (warning: unknown) => write("warn", `Warning: ${String(warning)}\n`),
  exit(code?: number | string): never {
    const exitCode = Number(code ?? process.exitCode ?? 0);
    const onExit = process.listeners("exit");
    process.removeAllListeners("exit");
    for (const listener of onExit) listener(exitCode);
    running.exitCode ??= exitCode;
    throw new Error("process.exit was called");
  },
});
export default process;

const performance = {
  now,
  get timeOrigin(): number {
    return Date.now() - now();
  },
};
Object.assign(globalThis, { process, performance, global: globalThis });

running.uncaught = (error, promise) => {
  if (promise && process.emit("unhandledRejection", error, promise)) return;
  if (!process.emit("uncaughtException", error)) throw error;
};

export function beginTick(): void {
  process.exitCode = undefined;
  if (environment) return;
  originMs = monotonicMs();
  environment = Object.fromEntries(getEnvironment());
  // With the gateway's placeholder for a key, this library's traces could only be refused, after slow retries.
  if (environment.OPENAI_BASE_URL?.includes("//models.akshi.internal"))
    environment.OPENAI_AGENTS_DISABLE_TRACING ??= "1";
  Object.assign(process.env, environment);
}

/** Packages load once, and a script runs each tick. So the listeners of the first are kept, and the script's are not. */
export function keepListeners(): void {
  const names = process.eventNames() as (string | symbol)[];
  listeners ??= names.map((name) => [name, process.rawListeners(name) as Listener[]]);
  process.removeAllListeners();
  for (const [name, all] of listeners) for (const listener of all) process.on(name, listener);
}
