import { isFinal, type TaskRow } from "./task.ts";
import type { Tasks } from "./tasks.ts";

/** Changes kept for a reader that is behind. It misses the oldest, and never the ending. */
const MAX_UNREAD = 100;

/** The task as it stands, and then after each change, until it ends or `signal` aborts. */
export async function* changesOf(tasks: Tasks, id: string, signal: AbortSignal): AsyncGenerator<TaskRow> {
  const unread = [tasks.store.get(id)];
  let notify = (): void => undefined;
  let over = false;
  const add = (row: TaskRow): void => {
    if (unread.push(row) > MAX_UNREAD) unread.shift();
    notify();
  };
  void tasks.wait(id, signal, undefined, add).then((row) => {
    over = true;
    add(row);
  });
  while (!signal.aborted && (unread.length > 0 || !over)) {
    const row = unread.shift();
    if (!row) await new Promise<void>((resolve) => (notify = resolve));
    else yield row;
    if (row && isFinal(row.status)) return;
  }
}
