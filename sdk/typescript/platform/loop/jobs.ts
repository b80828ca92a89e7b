/** The queues of short jobs. The engine's own cannot be run from inside an export, and carries no context. */

export type Job = () => void;
/** What each `AsyncLocalStorage` holds for the code that is running. */
export type Frame = ReadonlyMap<object, unknown> | undefined;

export const running: {
  frame: Frame;
  /** Set by `process.exit`. No further job runs, even if the caller catches what it throws. */
  exitCode?: number;
  /** Takes what no code has caught. It throws, unless the agent listens for such errors. */
  uncaught(error: unknown, promise?: object): void;
} = {
  frame: undefined,
  uncaught(error) {
    throw error;
  },
};

/** Each job is followed by its frame. */
let microtasks: (Job | Frame)[] = [];
let nextTicks: (Job | Frame)[] = [];
/** Rejected promises that have no handler yet, with their reasons. */
export const unhandled = new Map<object, unknown>();

export const enqueue = (job: Job, frame: Frame): void => void microtasks.push(job, frame);
export const enqueueFirst = (job: Job): void => void nextTicks.push(job, running.frame);

export function runJob(job: Job, frame: Frame): void {
  if (running.exitCode !== undefined) return;
  running.frame = frame;
  try {
    job();
  } catch (error) {
    if (running.exitCode === undefined) running.uncaught(error);
  }
  running.frame = undefined;
}

function runAll(jobs: (Job | Frame)[]): void {
  for (let index = 0; index < jobs.length; index += 2) runJob(jobs[index] as Job, jobs[index + 1] as Frame);
}

/** Runs jobs until there is none, in Node's order. */
export function drain(): void {
  do {
    while (nextTicks.length > 0) runAll(nextTicks.splice(0));
    while (microtasks.length > 0) runAll(microtasks.splice(0));
    if (nextTicks.length > 0) continue;
    for (const [promise, reason] of unhandled) {
      unhandled.delete(promise);
      if (running.exitCode === undefined) running.uncaught(reason, promise);
    }
  } while (nextTicks.length + microtasks.length > 0);
}

export function clearJobs(): void {
  [microtasks, nextTicks, running.frame, running.exitCode] = [[], [], undefined, undefined];
  unhandled.clear();
}
