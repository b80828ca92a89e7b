/** The event loop. All that it learns of time and of the network comes from host calls, so it replays exactly. */
import "./promise.ts";
import { core } from "../../guest/core.ts";
import { clearJobs, drain, running } from "./jobs.ts";
import { clearTimers, runDueTimers, timersKeepAlive, untilNextTimerMs } from "./timers.ts";

export interface Network {
  isBusy(): boolean;
  /** Whether any code waits for it. */
  keepsAlive(): boolean;
  /** Waits until something arrives or the time is up, and hands on what did. */
  poll(timeoutMs: number): void;
  clear(): void;
}

/** Within what the host allows of one sleep. */
const MAX_SLEEP_MS = 30_000;
let network: Network | undefined;

/** Only an agent that uses `fetch` has a network. */
export function connect(given: Network): void {
  network = given;
}

export const isAlive = (): boolean => timersKeepAlive() || network?.keepsAlive() === true;

/** Runs until `isDone`, until `process.exit`, or until nothing more can happen. */
export function runLoop(isDone = (): boolean => false): void {
  const isOver = (): boolean => running.exitCode !== undefined || isDone();
  for (drain(); !isOver() && isAlive(); drain()) {
    const waitMs = untilNextTimerMs();
    if (network?.isBusy()) network.poll(waitMs);
    else if (waitMs > 0) core.sleepMs(Math.min(waitMs, MAX_SLEEP_MS));
    drain();
    runDueTimers(isOver);
  }
}

/** No timer, job or request outlasts its tick. */
export function clearLoop(): void {
  clearJobs();
  clearTimers();
  network?.clear();
}
