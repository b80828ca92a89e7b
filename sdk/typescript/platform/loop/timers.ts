import { drain, type Job, runJob, running } from "./jobs.ts";

type Callback = (...args: unknown[]) => void;

const MAX_DELAY_MS = 2 ** 31 - 1;
/** The engine's clock, which asks the host, so that each reading is recorded. */
export const monotonicMs = performance.now.bind(performance);

const timers = new Map<number, Timeout>();
let lastId = 0;

/** As Node's. One with no delay is an immediate. */
class Timeout {
  readonly id = ++lastId;
  readonly frame = running.frame;
  dueMs = -Infinity;
  #keepsAlive = true;

  constructor(
    readonly job: Job,
    readonly delayMs?: number,
    readonly repeats = false,
  ) {
    this.refresh();
  }

  refresh(): this {
    if (this.delayMs !== undefined) this.dueMs = monotonicMs() + this.delayMs;
    timers.set(this.id, this);
    return this;
  }

  ref(): this {
    this.#keepsAlive = true;
    return this;
  }

  unref(): this {
    this.#keepsAlive = false;
    return this;
  }

  hasRef(): boolean {
    return this.#keepsAlive;
  }

  close(): this {
    timers.delete(this.id);
    return this;
  }

  [Symbol.toPrimitive](): number {
    return this.id;
  }
}

function jobOf(callback: Callback, args: unknown[]): Job {
  if (typeof callback !== "function") throw new TypeError('The "callback" argument must be a function');
  return () => callback(...args);
}

const delayOf = (given: unknown): number =>
  Number(given) >= 1 && Number(given) <= MAX_DELAY_MS ? Number(given) : 1;
const clear = (timer: unknown): void => void timers.delete(Number(timer));

export const timerFunctions = {
  setTimeout: (callback: Callback, delayMs?: number, ...args: unknown[]): Timeout =>
    new Timeout(jobOf(callback, args), delayOf(delayMs)),
  setInterval: (callback: Callback, delayMs?: number, ...args: unknown[]): Timeout =>
    new Timeout(jobOf(callback, args), delayOf(delayMs), true),
  setImmediate: (callback: Callback, ...args: unknown[]): Timeout => new Timeout(jobOf(callback, args)),
  clearTimeout: clear,
  clearInterval: clear,
  clearImmediate: clear,
};
Object.assign(globalThis, timerFunctions);

export const timersKeepAlive = (): boolean => [...timers.values()].some((timer) => timer.hasRef());
export const clearTimers = (): void => timers.clear();

/** `Infinity` when there is no timer. */
export function untilNextTimerMs(): number {
  let soonest = Infinity;
  for (const { dueMs } of timers.values()) soonest = Math.min(soonest, dueMs);
  return Math.max(0, Number.isFinite(soonest) ? Math.ceil(soonest - monotonicMs()) : soonest);
}

export function runDueTimers(isOver: () => boolean): void {
  if (timers.size === 0) return;
  const now = monotonicMs();
  const due = [...timers.values()].filter(({ dueMs }) => dueMs <= now);
  for (const timer of due.sort((a, b) => a.dueMs - b.dueMs || a.id - b.id)) {
    if (isOver() || timer.dueMs > now || !timers.delete(timer.id)) continue;
    if (timer.repeats) timer.refresh();
    runJob(timer.job, timer.frame);
    drain();
  }
}
