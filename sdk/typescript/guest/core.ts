import * as host from "akshi:runtime/host@0.1.0";
import * as tick from "akshi:runtime/tick@0.1.0";
import { AkshiError, hostCall } from "./errors.ts";

export type LogLevel = "trace" | "debug" | "info" | "warn" | "error";

/** The agent's own entry in `runtime.toml`, as far as it describes the work. Paths are absolute. */
export interface Job {
  agent: string;
  /** True under `akshi run --once`. */
  once: boolean;
  /** Whether it is granted `a2a.receive`. */
  takes_tasks: boolean;
  workspace_dir?: string;
  file_pattern?: string;
  goal?: string;
  prompt?: string;
  store_table?: string;
  store_columns?: string;
}

function log(level: LogLevel, message: string): void {
  hostCall(() => host.log(level, message));
}

/** Logging, time, configuration and the agent's own schedule. */
export const core = {
  log,
  logDebug: (message: string): void => log("debug", message),
  logInfo: (message: string): void => log("info", message),
  logWarn: (message: string): void => log("warn", message),
  logError: (message: string): void => log("error", message),
  nowIso: (): string => new Date().toISOString(),
  sleepMs: (millis: number): void => hostCall(() => host.sleepMs(BigInt(Math.ceil(millis)))),
  randomBytes: (length: number): Uint8Array => hostCall(() => host.randomBytes(length)),

  /** A value of the agent's `env` table or of `configSet`, if there is one. Needs `config.read`. */
  configGet(key: string): string | undefined {
    try {
      return hostCall(() => host.configGet(key));
    } catch (error) {
      if (error instanceof AkshiError && error.code === "not_found") return undefined;
      throw error;
    }
  },
  /** Needs `config.write`. */
  configSet: (key: string, value: string): void => hostCall(() => host.configSet(key, value)),

  job: (): Job => JSON.parse(hostCall(tick.job)) as Job,
  /** `Infinity` when fuel is unlimited. */
  fuelLeft: (): number => Number(hostCall(tick.fuelLeft) ?? Infinity),
  /** Asks for another tick after `delayMs`. With no delay, it declares a backlog. */
  again: (delayMs = 0): void => hostCall(() => tick.again(delayMs)),
};
