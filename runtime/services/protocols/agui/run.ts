/** A run that an AG-UI client starts. It is a task, whose input is the user's last message. */
import { RunAgentInputSchema } from "@ag-ui/core/schemas";
import { AkshiError } from "../../../base/common/errors.ts";
import { validate } from "../../../base/common/validate.ts";
import { TASK_LIMITS } from "../../../base/limits/tasks.ts";
import { changesOf } from "../../tasks/changes.ts";
import { asText, payloadOf, type TaskRow, toTask } from "../../tasks/task.ts";
import type { Tasks } from "../../tasks/tasks.ts";
import type { UiEvent } from "./feed.ts";

interface Run {
  threadId: string;
  runId: string;
}

/** Bad input throws here, before any event. The events come once the result is called. */
export function startRun(
  tasks: Tasks,
  body: unknown,
  { sender, recipient }: Pick<TaskRow, "sender" | "recipient">,
): (signal: AbortSignal) => AsyncGenerator<UiEvent> {
  const { threadId, runId, messages, state, context } = validate(RunAgentInputSchema, body, "the run");
  const said = messages.findLast((message) => message.role === "user")?.content;
  if (said === undefined)
    throw new AkshiError("invalid_argument", "the run needs a message with the role user");
  const texts =
    typeof said === "string" ? [said] : said.map((part) => (part.type === "text" ? part.text : undefined));
  if (texts.includes(undefined))
    throw new AkshiError("invalid_argument", "the user's message may hold only text");
  const key = JSON.stringify([threadId, runId]);
  if (key.length > TASK_LIMITS.maxNameChars)
    throw new AkshiError(
      "limit_exceeded",
      `threadId and runId may take ${TASK_LIMITS.maxNameChars} characters`,
    );
  const { id } = tasks.send({
    sender,
    recipient,
    key,
    input: JSON.stringify(texts.join("\n")),
    context: payloadOf(JSON.stringify({ id: threadId, messages, state, context }), "the conversation"),
  });
  return (signal) => eventsOf(tasks, id, { threadId, runId }, signal);
}

async function* eventsOf(tasks: Tasks, id: string, run: Run, signal: AbortSignal): AsyncGenerator<UiEvent> {
  yield { type: "RUN_STARTED", ...run, metadata: { taskId: id } };
  for await (const row of changesOf(tasks, id, signal)) {
    const { status, attempts, progress, output, error = "" } = toTask(row);
    const content = { status, attempts, progress };
    yield { type: "ACTIVITY_SNAPSHOT", messageId: `${id}-activity`, activityType: "task", content };
    if (status === "completed") {
      const text = output === null ? "" : asText(output);
      if (text) {
        yield { type: "TEXT_MESSAGE_START", messageId: id, role: "assistant" };
        yield { type: "TEXT_MESSAGE_CONTENT", messageId: id, delta: text };
        yield { type: "TEXT_MESSAGE_END", messageId: id };
      }
      yield { type: "RUN_FINISHED", ...run, result: output ?? undefined };
    } else if (status === "cancelled") {
      yield { type: "RUN_FINISHED", ...run, outcome: { type: "cancelled" } };
    } else if (row.ended !== null) {
      yield { type: "RUN_ERROR", message: error, code: error.split(":")[0] };
    }
  }
}
