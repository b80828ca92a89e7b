import * as queue from "akshi:runtime/tasks@0.1.0";
import { core } from "../guest/core.ts";
import { hostCall } from "../guest/errors.ts";
import { tasks } from "../guest/tasks.ts";
import { clip } from "../guest/text.ts";

interface ScriptTask {
  /** Text as it is, and any other value as JSON. */
  input: string;
  /** Printed JSON becomes a value, and anything else is text. */
  complete(printed: string): void;
  fail(reason: string): void;
}

const MAX_REASON_CHARS = 4000;

/** The next task of a script that may take them. */
export function takeTask(): ScriptTask | undefined {
  const [task] = core.job().takes_tasks ? tasks.a2aTake(1) : [];
  if (!task) return undefined;
  const { id, input } = task;
  return {
    input: typeof input === "string" ? input : JSON.stringify(input),
    complete: (printed) =>
      void hostCall(() => queue.complete(id, clip(printed, Infinity).replace(/\n$/, ""))),
    fail(reason) {
      core.logError(clip(reason, MAX_REASON_CHARS));
      tasks.a2aFail(id, clip(reason, MAX_REASON_CHARS));
    },
  };
}
