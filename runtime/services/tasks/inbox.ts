import { AkshiError, type ErrorBody, toAkshiError } from "../../base/common/errors.ts";
import { clip } from "../../base/common/strings.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { noSuchTask } from "./store.ts";
import { AWAY, BLOCKED, isFinal, KEPT, type TaskRow } from "./task.ts";
import type { TaskParts, Tasks } from "./tasks.ts";

const HELD_BY = "ended IS NULL AND recipient = ? AND holder IS ? ORDER BY seq LIMIT ?";
const NODE_DIED: ErrorBody = { code: "not_running", detail: "the node ended during the tick" };

/** Hands tasks to the ticks of this node's agents, and takes back those of a tick that died. */
export class Inbox {
  /** For each running tick that has taken tasks, the longest chain that led to one of them. */
  readonly #depths = new Map<string, number>();

  /** The caller holds the data folder's lock, so any tick that still holds a task is dead. */
  constructor(
    private readonly tasks: Tasks,
    private readonly parts: Pick<TaskParts, "config" | "logs">,
  ) {
    tasks.atomically(() => {
      const orphans = tasks.store.select("ended IS NULL AND holder NOT IN (?, ?, ?)", KEPT, BLOCKED, AWAY);
      for (const row of orphans) this.#takeBack(row, NODE_DIED);
    });
  }

  hasWork(agent: string): boolean {
    return this.tasks.store.select(HELD_BY, agent, null, 1).length > 0;
  }

  /** The `depth` of a task that this tick sends. */
  depthAfter(tick: string): number {
    return (this.#depths.get(tick) ?? -1) + 1;
  }

  /** Oldest first. A task that a tick has died with comes alone, so that it takes no other down with it. */
  take(agent: string, tick: string, max: number, endsWithTick: boolean): TaskRow[] {
    this.tasks.expire();
    const ready = this.tasks.store.selectUpTo(TASK_LIMITS.maxReceiveBytes, HELD_BY, agent, null, max);
    const suspect = ready.findIndex((row) => row.losses > 0);
    return ready.slice(0, suspect === -1 ? max : Math.max(1, suspect)).map((row) => {
      this.#depths.set(tick, Math.max(row.depth, this.#depths.get(tick) ?? 0));
      return this.tasks.start(row, { holder: tick, ends_with_tick: Number(endsWithTick) });
    });
  }

  /** The tasks that the agent took in earlier ticks, and has not finished. */
  kept(agent: string): TaskRow[] {
    const { maxReceiveBytes, maxPerReceive } = TASK_LIMITS;
    return this.tasks.store.selectUpTo(maxReceiveBytes, HELD_BY, agent, KEPT, maxPerReceive);
  }

  /** A task that the agent may answer, or undefined if it has ended. Another's task does not exist for it. */
  answerable(agent: string, id: string): TaskRow | undefined {
    const row = this.tasks.store.get(id);
    if (row.recipient !== agent) throw noSuchTask(id);
    if (row.status === "pending")
      throw new AkshiError("conflict", `task ${id} has not been delivered yet. Receive it first.`);
    return isFinal(row.status) ? undefined : row;
  }

  /** Settles what a tick still holds. If that cannot be stored, the next start takes its tasks back. */
  endTick(agent: string, tick: string, error: ErrorBody | undefined): void {
    if (!this.#depths.delete(tick)) return;
    const { tasks } = this;
    try {
      tasks.atomically(() => {
        for (const row of tasks.store.select(HELD_BY, agent, tick, -1)) {
          if (error) this.#takeBack(row, error);
          else if (row.ends_with_tick) tasks.end(row.id, { status: "completed" });
          else tasks.store.update(row, { holder: KEPT });
        }
      });
      if (this.hasWork(agent)) tasks.wake(agent);
    } catch (thrown) {
      this.parts.logs.write(agent, "error", `its tasks could not be settled: ${toAkshiError(thrown).detail}`);
    }
  }

  #takeBack(row: TaskRow, { code, detail }: ErrorBody): void {
    const { logs, config } = this.parts;
    const { maxDeliveries } = config.tasks;
    // An orderly stop is no fault of the task's.
    const losses = row.losses + Number(code !== "cancelled");
    if (losses >= maxDeliveries) {
      const error = `${code}: ${detail} (delivery ${losses} of ${maxDeliveries})`;
      logs.write(row.recipient, "error", `task ${row.id} has failed: ${error}`);
      this.tasks.end(row.id, { status: "failed", error });
      return;
    }
    const error = clip(`${code}: ${detail}`, TASK_LIMITS.maxNoteChars);
    const count = `${losses} of ${maxDeliveries} deliveries lost`;
    logs.write(row.recipient, "warn", `task ${row.id} will be delivered again (${count}): ${code}`);
    this.tasks.change("task_requeued", row, { holder: null, losses, error });
  }
}
