import { randomUUID } from "node:crypto";
import type { Clock } from "../../base/common/clock.ts";
import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import type { Sliced } from "../../base/common/slices.ts";
import { clip, didYouMean } from "../../base/common/strings.ts";
import type { Config } from "../../base/config/schema.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import type { Database } from "../../base/store/database.ts";
import type { Logs } from "../../base/store/logs.ts";
import { advanceBatch } from "./batch.ts";
import { TaskStore } from "./store.ts";
import {
  AWAY,
  BLOCKED,
  checkSize,
  type Ending,
  type NewTask,
  isFinal,
  summarise,
  type TaskEvent,
  type TaskRow,
} from "./task.ts";

export interface TaskParts {
  config: Config;
  database: Database;
  events: Events;
  logs: Logs;
  clock: Clock;
}

/** How a task stands outside this node. */
export interface Report {
  /** What the courier needs to find it again. It is stored with the task. */
  remote: string;
  started: boolean;
  progress?: string;
  ending?: Ending;
}

/** The life of every task, whoever works on it. Each change commits before anyone hears of it. */
export class Tasks {
  readonly store: TaskStore;
  /** Called when an agent has reason to tick. The composition root sets it. */
  wake: (agent: string) => void = () => undefined;

  readonly #watchers = new Map<string, Set<(row: TaskRow) => void>>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly parts: TaskParts) {
    this.store = new TaskStore(parts.database);
    this.expire();
  }

  atomically<T>(work: () => T): T {
    return this.parts.database.transaction(work);
  }

  /** With a key that its sender has used, it gives the earlier task and stores nothing. */
  send(task: NewTask): TaskRow {
    return this.atomically(() => {
      const earlier = this.sentBefore(task);
      if (earlier) return earlier;
      const bytes = this.admit(task);
      const created = this.parts.clock();
      const deadline = task.timeout_ms && task.holder !== BLOCKED ? created + task.timeout_ms : null;
      const row = this.store.insert({ ...task, id: randomUUID(), bytes, created, deadline });
      return this.#announce("task_created", row, deadline !== null);
    });
  }

  sentBefore({ sender, recipient, input, key }: NewTask): TaskRow | undefined {
    const [earlier] = key ? this.store.select("sender = ? AND key = ?", sender, key) : [];
    if (!earlier || (earlier.recipient === recipient && earlier.input === input)) return earlier;
    throw new AkshiError(
      "conflict",
      `the key ${JSON.stringify(key)} belongs to task ${earlier.id}, which has another target or input. Use a new key.`,
    );
  }

  /** Throws unless the task can be queued. Returns the size of its input. */
  admit({ recipient, input, context, holder, depth = 0 }: NewTask): number {
    if (holder !== AWAY) this.#checkRecipient(recipient);
    const bytes = checkSize(input, "a task's input");
    checkSize(context ?? "", "a task's context");
    if (depth >= TASK_LIMITS.maxChainLength) {
      throw new AkshiError(
        "limit_exceeded",
        `${depth} tasks in a row have each led to the next. Look for agents that answer each other for ever.`,
      );
    }
    const queued = this.store.queued(recipient);
    const tooMany = queued.count >= this.parts.config.tasks.maxQueued;
    if (tooMany || queued.bytes + bytes > TASK_LIMITS.maxQueuedBytes) {
      const advice = tooMany
        ? "Wait, cancel some, or raise [tasks] max_queued."
        : `The limit is ${TASK_LIMITS.maxQueuedBytes} bytes. Wait, cancel some, or send smaller inputs.`;
      throw new AkshiError(
        "rate_limited",
        `the queue of "${recipient}" is full, with ${queued.count} unfinished tasks in ${queued.bytes} bytes. ${advice}`,
      );
    }
    return bytes;
  }

  /** Changes an unfinished task, and tells of it with an event of that type. */
  change(type: TaskEvent, row: TaskRow, changes: Partial<TaskRow>): TaskRow {
    return this.#announce(type, this.store.update(row, changes), changes.deadline !== undefined);
  }

  start(row: TaskRow, changes: Partial<TaskRow>): TaskRow {
    const started = row.started ?? this.parts.clock();
    return this.change("task_started", row, {
      ...changes,
      status: "running",
      started,
      attempts: row.attempts + 1,
    });
  }

  /** Lets a task that has waited for others be delivered. Its timeout starts now. */
  release(row: TaskRow, changes: Partial<TaskRow>): TaskRow {
    const deadline = row.timeout_ms ? this.parts.clock() + row.timeout_ms : undefined;
    return this.change("task_ready", row, {
      ...changes,
      holder: null,
      released: 1,
      ...(deadline && { deadline }),
    });
  }

  progress(row: TaskRow, message: string): TaskRow {
    return this.change("task_progress", row, { progress: clip(message, TASK_LIMITS.maxNoteChars) });
  }

  /** The first ending stands. What depends on the task is released or skipped in the same transaction. */
  end(id: string, ending: Ending): TaskRow {
    return this.atomically(() => {
      const row = this.store.get(id);
      if (isFinal(row.status)) return row;
      const ended = this.endAlone(row, ending);
      advanceBatch(this, ended);
      return ended;
    });
  }

  /** For `advanceBatch`, which sees to the dependents itself. */
  endAlone(row: TaskRow, { status, output, error }: Ending): TaskRow {
    checkSize(output ?? "", "a task's output");
    return this.change(`task_${status}`, row, {
      status,
      holder: null,
      ended: this.parts.clock(),
      output: output ?? null,
      error: error === undefined ? null : clip(error, TASK_LIMITS.maxNoteChars),
    });
  }

  /** Cancelling twice is fine. A task that ended in another way cannot be cancelled. */
  cancel(id: string, by: string): TaskRow {
    const row = this.end(id, { status: "cancelled", error: `cancelled: by ${by}` });
    if (row.status === "cancelled") return row;
    throw new AkshiError("conflict", `task ${id} has already ended as ${row.status}`);
  }

  /** Gives the task when it has ended, or as it stands when the time is up or `signal` aborts. */
  wait(
    id: string,
    signal: AbortSignal,
    timeoutMs?: number,
    onChange?: (row: TaskRow) => void,
  ): Promise<TaskRow> {
    let latest = this.store.get(id);
    if (isFinal(latest.status) || signal.aborted) return Promise.resolve(latest);
    return new Promise((resolve) => {
      const watchers = this.#watchers.get(id) ?? new Set();
      const watch = (row: TaskRow): void => {
        latest = row;
        if (isFinal(row.status)) finish();
        else onChange?.(row);
      };
      const finish = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", finish);
        if (watchers.delete(watch) && watchers.size === 0) this.#watchers.delete(id);
        resolve(latest);
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(finish, timeoutMs);
      signal.addEventListener("abort", finish);
      this.#watchers.set(id, watchers.add(watch));
    });
  }

  /** Fails the tasks whose deadline has passed, and sets the timer for the next. */
  expire(): void {
    const due = "ended IS NULL AND deadline IS NOT NULL ORDER BY deadline LIMIT 1";
    for (let [row] = this.store.select(due); row; [row] = this.store.select(due)) {
      const leftMs = Number(row.deadline) - this.parts.clock();
      if (leftMs > 0) return this.#expireIn(leftMs);
      const error = `deadline_exceeded: the task was not finished within ${Number(row.timeout_ms) / 1000} s`;
      this.end(row.id, { status: "failed", error });
    }
  }

  prune(): Sliced {
    return this.store.prune(this.parts.clock() - this.parts.config.tasks.keepMs);
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #expireIn(delayMs: number): void {
    const expire = (): void => {
      try {
        this.expire();
      } catch (error) {
        this.parts.logs.write(
          NODE_NAME,
          "error",
          `late tasks could not be ended: ${toAkshiError(error).detail}`,
        );
        this.#expireIn(10_000);
      }
    };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(expire, Math.min(delayMs, TASK_LIMITS.maxTimeoutMs)).unref();
  }

  #announce(type: TaskEvent, row: TaskRow, newDeadline: boolean): TaskRow {
    this.parts.database.afterCommit(() => {
      if (newDeadline) this.#expireIn(0);
      this.parts.events.emit(type, { ...summarise(row), agent: row.recipient });
      for (const watch of this.#watchers.get(row.id) ?? []) watch(row);
      if (!isFinal(row.status) && row.holder === null) this.wake(row.recipient);
      if (isFinal(row.status) && row.wakes_sender) this.wake(row.sender);
    });
    return row;
  }

  #checkRecipient(name: string): void {
    const { agents } = this.parts.config;
    const agent = agents.find((one) => one.name === name);
    if (!agent) {
      const hint = didYouMean(
        name,
        agents.map((one) => one.name),
      );
      throw new AkshiError("not_found", `there is no agent named ${JSON.stringify(name)}.${hint}`);
    }
    if (!agent.enabled)
      throw new AkshiError("conflict", `agent "${name}" takes no tasks while its entry has enabled = false`);
    if (!agent.permissions.has("a2a.receive")) {
      throw new AkshiError(
        "capability_denied",
        `agent "${name}" cannot receive tasks. To allow it, add "a2a.receive" to the capabilities of its [[agents]] entry`,
      );
    }
  }
}
