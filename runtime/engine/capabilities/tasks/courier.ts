import type { NewTask, TaskRow } from "../../../services/tasks/task.ts";
import type { Report } from "../../../services/tasks/tasks.ts";
import type { Caller, Step } from "../operation.ts";

/** The gate, for one host call: all that a courier sends passes through `step`. */
export interface Errand {
  caller: Caller;
  step: Step;
}

/** Carries tasks to targets that are not agents of this node. The node keeps a row that mirrors each. */
export interface Courier {
  /** It keeps rows up to date by itself, so a task's end can wake its sender. */
  reportsUnasked?: boolean;
  serves(target: string): boolean;
  send(task: NewTask, errand: Errand): Promise<Report>;
  look(row: TaskRow, errand: Errand): Promise<Report>;
  cancel(row: TaskRow, errand: Errand): Promise<Report>;
}
