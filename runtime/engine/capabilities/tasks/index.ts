import * as z from "zod";
import { digest } from "../../../base/common/hash.ts";
import { TASK_LIMITS } from "../../../base/limits/tasks.ts";
import type { Identity } from "../../../record/identity/identity.ts";
import type { Mesh } from "../../../services/mesh/mesh.ts";
import type { Inbox } from "../../../services/tasks/inbox.ts";
import { payloadOf, taskJson, type TaskRow } from "../../../services/tasks/task.ts";
import type { Tasks } from "../../../services/tasks/tasks.ts";
import type { HttpServices } from "../http/action.ts";
import { type Action, type Caller, type Operation, operation } from "../operation.ts";
import { a2aCourier } from "./a2a.ts";
import { meshCourier } from "./mesh.ts";
import { sendingOperations } from "./sending.ts";

interface Dependencies extends HttpServices {
  identity: Identity;
  tasks: Tasks;
  inbox: Inbox;
  mesh: Mesh;
}

const answer = z.tuple([z.string().max(TASK_LIMITS.maxNameChars), z.string()]);
const listJson = (rows: TaskRow[]): string => `[${rows.map(taskJson).join(",")}]`;

/** The functions of wit/tasks.wit, with `a2a-send` and `a2a-receive`. */
export function taskOperations(needs: Dependencies): Operation[] {
  const { tasks, inbox, mesh } = needs;
  const couriers = [a2aCourier(needs), meshCourier(mesh.outbox)];
  function receive(
    max: number,
    endsWithTick: boolean,
    { agent, traceId }: Caller,
  ): Omit<Action, "permission"> {
    // A look into an empty inbox changes nothing, so it is no progress and needs no approval.
    if (!inbox.hasWork(agent.name))
      return { target: "tasks", effect: "read", perform: () => ({ value: "[]" }) };
    return {
      target: "tasks",
      summary: "receive tasks",
      effect: "store",
      perform() {
        const rows = inbox.take(agent.name, traceId, Math.min(max, TASK_LIMITS.maxPerReceive), endsWithTick);
        return {
          value: listJson(rows),
          facts: { tasks: rows.map(({ id, sender }) => ({ id, from: sender })) },
        };
      },
    };
  }

  /** The reply is false when the task has already ended, as when its sender has cancelled it. */
  const answering = (verb: string, apply: (row: TaskRow, text: string) => void): Operation =>
    operation(`tasks.${verb}`, "a2a.receive", answer, ([id, text], { agent }) => ({
      target: id,
      summary: `${verb} task ${id}\n${text}`,
      effect: "store",
      facts: { content_hash: digest(text) },
      perform() {
        const row = inbox.answerable(agent.name, id);
        if (row) apply(row, text);
        return { value: row !== undefined };
      },
    }));

  return [
    ...sendingOperations(tasks, inbox, couriers),
    operation("host.a2a-receive", "a2a.receive", z.tuple([]), (_args, caller) =>
      receive(Infinity, true, caller),
    ),
    operation("tasks.take", "a2a.receive", z.tuple([z.int().min(1)]), ([max], caller) =>
      receive(max, false, caller),
    ),
    operation("tasks.kept", "a2a.receive", z.tuple([]), (_args, { agent }) => ({
      target: "tasks",
      effect: "read",
      perform: () => ({ value: listJson(inbox.kept(agent.name)) }),
    })),
    answering("progress", (row, message) => tasks.progress(row, message)),
    answering("complete", ({ id }, output) =>
      tasks.end(id, { status: "completed", output: payloadOf(output, "a task's output") }),
    ),
    answering("fail", ({ id }, reason) =>
      tasks.end(id, { status: "failed", error: `agent_error: ${reason}` }),
    ),
  ];
}
