import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { messageOf } from "../../base/common/errors.ts";
import { installed } from "../../base/common/install.ts";
import { Turns } from "../../base/common/turns.ts";
import { SCHEMA_LIMITS } from "../../base/limits/schemas.ts";
import type { Job, Report } from "./job.ts";

/** How long past a job's own timeout a thread may be silent before it is ended. */
const GRACE_MS = 2000;
const START_MS = 30_000;
const IDLE_MS = 300_000;

/** One thread, which starts with its first job, and gives each job the same time. */
export class SchemaThread {
  readonly #turns = new Turns("schema checks", SCHEMA_LIMITS.maxWaitingChecks);
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;
  readonly #closing = new AbortController();

  constructor(private readonly timeoutMs: number) {}

  run(owner: string, job: Omit<Job, "timeoutMs">, signal?: AbortSignal): Promise<Report> {
    return this.#turns.take(owner, () => this.#run({ ...job, timeoutMs: this.timeoutMs }), signal);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#end();
  }

  async #run(job: Job): Promise<Report> {
    clearTimeout(this.#idle);
    try {
      this.#closing.signal.throwIfAborted();
      const worker = this.#worker ?? (await this.#start());
      worker.postMessage(job);
      const report = (await this.#next(worker, job.timeoutMs + GRACE_MS)) as Report;
      this.#idle = setTimeout(() => void this.#end(), IDLE_MS).unref();
      return report;
    } catch (error) {
      void this.#end();
      if (this.#closing.signal.aborted)
        return { verdict: "unchecked", problem: "the node is stopping", ms: 0 };
      const silent = (error as Error).name === "AbortError";
      return { verdict: silent ? "late" : "unchecked", problem: messageOf(error), ms: job.timeoutMs };
    }
  }

  async #start(): Promise<Worker> {
    const worker = new Worker(installed("dist", "schemas.js"), {
      execArgv: [],
      env: {},
      resourceLimits: { maxOldGenerationSizeMb: SCHEMA_LIMITS.maxThreadHeapBytes / 2 ** 20 },
    });
    this.#worker = worker;
    worker.on("error", () => void (this.#worker === worker && this.#end()));
    await this.#next(worker, START_MS);
    worker.unref();
    return worker;
  }

  /** Its timer also keeps the process alive for as long as an answer is due. */
  async #next(worker: Worker, ms: number): Promise<unknown> {
    const patience = new AbortController();
    const giveUp = (): void => patience.abort();
    const timer = setTimeout(giveUp, ms);
    this.#closing.signal.addEventListener("abort", giveUp);
    try {
      return (await once(worker, "message", { signal: patience.signal }))[0];
    } finally {
      clearTimeout(timer);
      this.#closing.signal.removeEventListener("abort", giveUp);
    }
  }

  async #end(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }
}
