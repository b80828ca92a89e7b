/** A batch lives in the table of tasks alone, so it goes on after a restart with no one watching. */
import { randomUUID } from "node:crypto";
import { AkshiError } from "../../base/common/errors.ts";
import { exactJson, type Json, type JsonObject } from "../../base/common/json.ts";
import { toMs } from "../../base/config/sections/keys.ts";
import { type BatchEntry, fillIn, inOrder } from "./graph.ts";
import type { TaskStore } from "./store.ts";
import {
  BLOCKED,
  checkSize,
  type Ending,
  isFinal,
  type NewTask,
  payloadOf,
  PLAN,
  type TaskRow,
} from "./task.ts";

/** What a batch does to its tasks. */
interface Tasks {
  store: TaskStore;
  atomically<T>(work: () => T): T;
  send(task: NewTask): TaskRow;
  release(row: TaskRow, changes: Partial<TaskRow>): TaskRow;
  endAlone(row: TaskRow, ending: Ending): TaskRow;
}

/** Stores all of the tasks, or none. */
export function sendBatch(tasks: Tasks, sender: string, entries: readonly BatchEntry[]): TaskRow[] {
  const batch = randomUUID();
  return tasks.atomically(() =>
    inOrder(entries).map(({ name, agent, input, depends_on, timeout_secs }) =>
      tasks.send({
        sender,
        recipient: agent,
        batch,
        name,
        timeout_ms: toMs(timeout_secs) ?? null,
        input: payloadOf(JSON.stringify(input ?? null), `the input of "${name}"`),
        ...(depends_on.length > 0 && { holder: BLOCKED, needs: JSON.stringify([...new Set(depends_on)]) }),
      }),
    ),
  );
}

/** After a retry, a name stands for its newest task. */
const NEWEST =
  "seq = (SELECT max(seq) FROM tasks AS other WHERE other.batch = tasks.batch AND other.name = tasks.name)";

function dependents(tasks: Tasks, { batch, name }: TaskRow): TaskRow[] {
  if (batch === null) return [];
  return tasks.store.select(`batch = ? AND instr(needs, ?) AND ${NEWEST}`, batch, JSON.stringify(name));
}

/** Releases or skips what waited for a task that has just ended, and so on down the graph. */
export function advanceBatch(tasks: Tasks, first: TaskRow): void {
  const ended = [first];
  for (const row of ended) {
    for (const waiting of dependents(tasks, row).filter(({ holder }) => holder === BLOCKED)) {
      const after = review(tasks, waiting);
      if (isFinal(after.status)) ended.push(after);
    }
  }
}

function review(tasks: Tasks, row: TaskRow): TaskRow {
  const needed = `batch = ? AND name IN (SELECT value FROM json_each(?)) AND ${NEWEST}`;
  const [lost] = tasks.store.select(
    `${needed} AND ended IS NOT NULL AND status <> 'completed' LIMIT 1`,
    row.batch,
    row.needs,
  );
  if (lost) {
    const error = `cancelled: it depends on "${lost.name}", which ended as ${lost.status}`;
    return tasks.endAlone(row, { status: "skipped", error });
  }
  if (tasks.store.select(`${needed} AND ended IS NULL LIMIT 1`, row.batch, row.needs).length > 0) return row;
  try {
    const outputs = Object.fromEntries(
      tasks.store
        .select(needed, row.batch, row.needs)
        .map((one) => [one.name, exactJson(one.output ?? "null")]),
    ) as Record<string, Json>;
    // A task with no input of its own gets the outputs by name.
    const written = exactJson(row.input);
    const input = JSON.stringify(written === null ? outputs : fillIn(written, outputs));
    return tasks.release(row, { input, bytes: checkSize(input, "the input, with the outputs filled in,") });
  } catch (error) {
    if (!(error instanceof AkshiError)) throw error;
    return tasks.endAlone(row, { status: "failed", error: error.message });
  }
}

/**
 * States only move forward, so a retry is a new task, which also gets the last output or error. In a
 * batch, the tasks that were skipped because of it are queued again too.
 */
export function retry(tasks: Tasks, id: string, feedback: string | undefined): TaskRow {
  return tasks.atomically(() => {
    const old = tasks.store.get(id);
    const obstacle = obstacleToRetry(tasks, old);
    if (obstacle) throw new AkshiError("conflict", `task ${id} ${obstacle}`);
    const previous = { output: exactJson(old.output ?? "null"), error: old.error };
    const context = JSON.stringify({ ...(exactJson(old.context ?? "{}") as JsonObject), previous });
    const fresh = copy(tasks, old, { feedback: feedback ?? null, context });
    const copies = [fresh];
    for (const row of copies) {
      for (const skipped of dependents(tasks, row).filter(({ status }) => status === "skipped"))
        copies.push(copy(tasks, skipped, {}));
    }
    for (const { id } of copies) {
      const row = tasks.store.get(id);
      const after = row.holder === BLOCKED ? review(tasks, row) : undefined;
      if (after && isFinal(after.status)) advanceBatch(tasks, after);
    }
    return tasks.store.get(fresh.id);
  });
}

function obstacleToRetry(tasks: Tasks, row: TaskRow): string | undefined {
  if (!isFinal(row.status)) return `is still ${row.status}. Wait for it, or cancel it first.`;
  if (row.status === "skipped") return "was skipped. Retry the task that it depends on.";
  if (row.remote === PLAN) return "is a plan. Run it again with `akshi plan run`.";
  if (row.remote !== null) return "went to another host. Only its sender can send it again.";
  const [newest] =
    row.batch === null ? [] : tasks.store.select(`batch = ? AND name = ? AND ${NEWEST}`, row.batch, row.name);
  return newest && newest.id !== row.id ? `has been retried as ${newest.id}. Retry that one.` : undefined;
}

function copy(tasks: Tasks, old: TaskRow, more: Partial<NewTask>): TaskRow {
  const { sender, recipient, input, timeout_ms, batch, name, needs, wakes_sender } = old;
  // Once released, its input holds the outputs, and must not be filled in a second time.
  const holder = needs !== null && !old.released ? BLOCKED : null;
  return tasks.send({
    sender,
    recipient,
    input,
    timeout_ms,
    batch,
    name,
    needs,
    wakes_sender,
    holder,
    released: old.released,
    retry_of: old.id,
    ...more,
  });
}
