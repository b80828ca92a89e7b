/** A task as it is stored, and as users and agents see it. */
import { isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { NodeEvent } from "../../base/common/events.ts";
import { type Json, parseJson, verbatimJson } from "../../base/common/json.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";

export const TASK_STATES = ["pending", "running", "completed", "failed", "cancelled", "skipped"] as const;
export type TaskState = (typeof TASK_STATES)[number];
export type FinalState = Exclude<TaskState, "pending" | "running">;

export function isFinal(status: TaskState): status is FinalState {
  return status !== "pending" && status !== "running";
}

/** Payloads stay JSON text, so that a 64-bit number reaches the next agent as it was written. */
export interface TaskRow {
  seq: number;
  id: string;
  sender: string;
  /** An agent of this node, or an address that a `Courier` carries it to. */
  recipient: string;
  status: TaskState;
  /** Who has it: a tick's trace id, `KEPT`, `BLOCKED` or `AWAY`. Null when it can be delivered. */
  holder: string | null;
  /** 1 if it completes when the tick that holds it returns well. */
  ends_with_tick: number;
  attempts: number;
  /** Deliveries whose tick died. */
  losses: number;
  depth: number;
  wakes_sender: number;
  key: string | null;
  timeout_ms: number | null;
  deadline: number | null;
  created: number;
  started: number | null;
  ended: number | null;
  batch: string | null;
  name: string | null;
  /** The names of the batch's tasks that it depends on, as a JSON array. */
  needs: string | null;
  /** 1 once the outputs of those are in its input. */
  released: number;
  retry_of: string | null;
  /** What its courier needs to find it again. */
  remote: string | null;
  bytes: number;
  progress: string | null;
  error: string | null;
  feedback: string | null;
  context: string | null;
  input: string;
  output: string | null;
}

/** The agent took it in a tick that ended well, and will finish it in a later one. */
export const KEPT = "kept";
/** It waits for other tasks of its batch. */
export const BLOCKED = "blocked";
/** It is worked on outside this node. */
export const AWAY = "away";

/** The `remote` of a plan, which the node runs itself. */
export const PLAN = "plan";

export type TaskSummary = {
  seq: number;
  id: string;
  from: string;
  to: string;
  status: TaskState;
  attempts: number;
  created_at: string;
  started_at?: string;
  completed_at: string | null;
  deadline?: string;
  progress?: string;
  /** `code: detail`. On an unfinished task, why its last delivery was lost. */
  error?: string;
  key?: string;
  batch?: string;
  name?: string;
  depends_on?: string[];
  retry_of?: string;
  feedback?: string;
};

export type Task = TaskSummary & { input: Json; output: Json; context?: Json };

export function summarise(row: TaskRow): TaskSummary {
  const time = (ms: number | null): string | undefined => (ms === null ? undefined : isoTime(ms));
  return {
    seq: row.seq,
    id: row.id,
    from: row.sender,
    to: row.recipient,
    status: row.status,
    attempts: row.attempts,
    created_at: isoTime(row.created),
    started_at: time(row.started),
    completed_at: time(row.ended) ?? null,
    deadline: time(row.deadline),
    progress: row.progress ?? undefined,
    error: row.error ?? undefined,
    key: row.key ?? undefined,
    batch: row.batch ?? undefined,
    name: row.name ?? undefined,
    depends_on: row.needs === null ? undefined : (JSON.parse(row.needs) as string[]),
    retry_of: row.retry_of ?? undefined,
    feedback: row.feedback ?? undefined,
  };
}

export function taskJson(row: TaskRow): string {
  const context = row.context === null ? "" : `,"context":${row.context}`;
  return `${JSON.stringify(summarise(row)).slice(0, -1)},"input":${row.input},"output":${row.output}${context}}`;
}

export function toTask(row: TaskRow): Task {
  return verbatimJson(taskJson(row)) as Task;
}

/** JSON stays as it is written. Any other text becomes a JSON string. */
export function payloadOf(text: string, what: string): string {
  checkSize(text, what);
  try {
    parseJson(text, what);
    return text;
  } catch (error) {
    if (error instanceof AkshiError && error.code === "limit_exceeded") throw error;
    return JSON.stringify(text);
  }
}

export function checkSize(payload: string, what: string): number {
  const bytes = Buffer.byteLength(payload);
  if (bytes <= TASK_LIMITS.maxPayloadBytes) return bytes;
  throw new AkshiError(
    "limit_exceeded",
    `${what} takes ${bytes} bytes; the limit is ${TASK_LIMITS.maxPayloadBytes}. Pass a file's path instead.`,
  );
}

/** A payload for a reader: a string as it is, and all else as JSON. */
export function asText(value: Json | undefined): string {
  return typeof value === "string" ? value : JSON.stringify(value ?? null);
}

export type TaskEvent = `task_${"created" | "started" | "ready" | "progress" | "requeued" | FinalState}`;

declare module "../../base/common/events.ts" {
  interface EventTypes extends Record<TaskEvent, TaskSummary & { agent: string }> {}
}

export type NewTask = Pick<TaskRow, "sender" | "recipient" | "input"> &
  Partial<Omit<TaskRow, "seq" | "id" | "status" | "bytes" | "created" | "deadline">>;

export type Ending = { status: FinalState; output?: string; error?: string };

export function isTaskEvent(event: NodeEvent): event is Extract<NodeEvent, { type: TaskEvent }> {
  return event.type.startsWith("task_");
}
