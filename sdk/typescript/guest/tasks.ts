import * as host from "akshi:runtime/host@0.1.0";
import * as queue from "akshi:runtime/tasks@0.1.0";
import { AkshiError, hostCall } from "./errors.ts";

export interface Task<Input = unknown, Output = unknown> {
  id: string;
  from: string;
  to: string;
  status: "pending" | "running" | "completed" | "failed" | "cancelled" | "skipped";
  input: Input;
  output: Output | null;
  /** How often it has been delivered, this time included. */
  attempts: number;
  created_at: string;
  completed_at: string | null;
  deadline?: string;
  progress?: string;
  /** `code: detail`. On an unfinished task, why its last delivery was lost. */
  error?: string;
  /** What the person who retried it wants done differently. */
  feedback?: string;
  /** Its conversation (`id`, `messages`), or the `previous` output and error of a retry. */
  context?: Record<string, unknown>;
}

export interface SendOptions {
  /** Sending again with the same key gives the first task's id, and sends nothing. */
  key?: string;
  /** The task fails unless it has ended by then. */
  timeoutMs?: number;
  /** Ticks this agent when the task ends. */
  wake?: boolean;
}

const json = (value: unknown): string => JSON.stringify(value ?? null);
const u32 = (value: number): number => Math.max(0, Math.min(Math.ceil(value), 2_073_600_000));
const poll = <Output>(id: string, waitMs: number): Task<unknown, Output> =>
  JSON.parse(hostCall(() => queue.poll(id, u32(waitMs)))) as Task<unknown, Output>;

/** A task that ended badly is thrown, with the code of its error. */
function outputOf<Output>({ id, status, output, error }: Task<unknown, Output>): Output | null | undefined {
  if (status === "pending" || status === "running") return undefined;
  if (status === "completed") return output;
  const [, code = "agent_error", detail = status] = /^([a-z_]+): (.*)$/s.exec(error ?? "") ?? [];
  throw new AkshiError(code, `task ${id}: ${detail}`);
}

/** Sending, polling and cancelling need `a2a.send`. The rest needs `a2a.receive`. */
export const tasks = {
  /** `target` is an agent's name, or the URL of an outside A2A agent. Returns the task's id. */
  a2aSend(target: string, input: unknown, { key, timeoutMs, wake = false }: SendOptions = {}): string {
    const options = { key, timeoutMs: timeoutMs === undefined ? undefined : u32(timeoutMs), wake };
    return hostCall(() => queue.send(target, json(input), options));
  },
  /** A task that this agent sent, in any state. */
  a2aTask: <Output = unknown>(id: string): Task<unknown, Output> => poll(id, 0),
  /** The task's output, or undefined while it is unfinished. Throws if it failed or was cancelled. */
  a2aPoll: <Output = unknown>(id: string): Output | null | undefined => outputOf(poll<Output>(id, 0)),
  /** As `a2aPoll`, after waiting up to `timeoutMs` for the task to end. */
  a2aWait: <Output = unknown>(id: string, timeoutMs = 60_000): Output | null | undefined =>
    outputOf(poll<Output>(id, timeoutMs)),
  /** False if the task had already ended in another way. */
  a2aCancel: (id: string): boolean => hostCall(() => queue.cancel(id)),

  /** The waiting tasks. One that the tick does not end itself completes when the tick returns. */
  a2aReceive: <Input = unknown>(): Task<Input>[] => JSON.parse(hostCall(host.a2aReceive)) as Task<Input>[],
  /** Up to `max` waiting tasks, which stay open until this or a later tick ends them. */
  a2aTake: <Input = unknown>(max = 1): Task<Input>[] =>
    JSON.parse(hostCall(() => queue.take(u32(max)))) as Task<Input>[],
  /** The open tasks that were taken in earlier ticks. */
  a2aKept: <Input = unknown>(): Task<Input>[] => JSON.parse(hostCall(queue.kept)) as Task<Input>[],
  /** False if the task has ended meanwhile, so that the work can stop. */
  a2aProgress: (id: string, message: string): boolean => hostCall(() => queue.progress(id, message)),
  a2aComplete: (id: string, output?: unknown): boolean => hostCall(() => queue.complete(id, json(output))),
  a2aFail: (id: string, reason: string): boolean => hostCall(() => queue.fail(id, reason)),
};
