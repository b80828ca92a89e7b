/** Between A2A's messages and states, and ours. */
import { Part, Task as A2aTask, TaskState } from "@a2a-js/sdk";
import { isObject, type Json } from "../../../base/common/json.ts";
import { asText, type TaskRow, type TaskState as State, toTask } from "../../tasks/task.ts";

export const A2A_STATES: Record<State, TaskState> = {
  pending: TaskState.TASK_STATE_SUBMITTED,
  running: TaskState.TASK_STATE_WORKING,
  completed: TaskState.TASK_STATE_COMPLETED,
  failed: TaskState.TASK_STATE_FAILED,
  cancelled: TaskState.TASK_STATE_CANCELED,
  skipped: TaskState.TASK_STATE_REJECTED,
};

/** In wire form. A data part of 0.3 holds only an object, so any other value goes as text. */
export function partOf(value: Json): object {
  return isObject(value) ? { data: value } : { text: asText(value) };
}

/** Text parts make one string, and a lone data part its value. Anything else is a list of the parts' values. */
export function valueOf(parts: readonly Part[]): Json {
  const values = parts.map((part) =>
    part.content?.$case === "text" || part.content?.$case === "data" ? part.content.value : Part.toJSON(part),
  ) as Json[];
  if (values.length <= 1) return values[0] ?? null;
  return parts.every(({ content }) => content?.$case === "text") ? values.join("\n") : values;
}

export function contextIdOf({ id, context }: TaskRow): string {
  return (JSON.parse(context ?? "{}") as { id?: string }).id ?? id;
}

export function toA2aTask(row: TaskRow, { historyLength = 1, artifacts = true } = {}): A2aTask {
  const { id, status, input, output, error, progress, attempts, ...task } = toTask(row);
  const contextId = contextIdOf(row);
  const message = (messageId: string, role: string, value: Json): object => {
    return { messageId, role, contextId, taskId: id, parts: [partOf(value)] };
  };
  const note = status === "completed" ? undefined : task.completed_at ? error : (progress ?? error);
  return A2aTask.fromJSON({
    id,
    contextId,
    metadata: { agent: task.to, attempts },
    status: {
      state: A2A_STATES[status],
      timestamp: task.completed_at ?? task.started_at ?? task.created_at,
      message: note && message(crypto.randomUUID(), "ROLE_AGENT", note),
    },
    artifacts: artifacts && output !== null ? [{ artifactId: "output", parts: [partOf(output)] }] : [],
    history: historyLength > 0 ? [message(task.key ?? id, "ROLE_USER", input)] : [],
  });
}
