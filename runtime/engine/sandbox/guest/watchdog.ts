import { Worker } from "node:worker_threads";
import { OUT_OF_MEMORY_MARK } from "../wire.ts";

/**
 * A spinning guest never reads its pipe, so a second thread notices a dead supervisor or runaway
 * memory. It sleeps between ticks, when the main thread is reading the pipe.
 */
const THREAD = `
const { boundMb, supervisor, mark } = require("node:worker_threads").workerData;
for (const pause = new Int32Array(new SharedArrayBuffer(4)); ; Atomics.wait(pause, 0, 0, 50)) {
  Atomics.wait(boundMb, 0, 0);
  const bound = Atomics.load(boundMb, 0);
  const tooLarge = bound > 0 && process.memoryUsage.rss() / 2 ** 20 > bound;
  if (tooLarge) require("node:fs").writeSync(2, mark);
  if (tooLarge || process.ppid !== supervisor) process.kill(process.pid, "SIGKILL");
}`;

export class Watchdog {
  readonly #boundMb = new Int32Array(new SharedArrayBuffer(4));

  constructor(supervisor: number) {
    const workerData = { boundMb: this.#boundMb, supervisor, mark: OUT_OF_MEMORY_MARK };
    // Its own streams, or the worker would wait on this thread's, which is blocked.
    new Worker(THREAD, { eval: true, workerData, stdout: true, stderr: true }).unref();
  }

  watch(residentBytes: number): void {
    Atomics.store(this.#boundMb, 0, Math.ceil(residentBytes / 2 ** 20));
    Atomics.notify(this.#boundMb, 0);
  }

  rest(): void {
    Atomics.store(this.#boundMb, 0, 0);
  }
}
