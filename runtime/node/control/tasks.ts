import * as z from "zod";
import type { Json } from "../../base/common/json.ts";
import { toMs } from "../../base/config/sections/keys.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { CONTROL_LIMITS } from "../../base/limits/node.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { Mesh } from "../../services/mesh/mesh.ts";
import { retry, sendBatch } from "../../services/tasks/batch.ts";
import { batchSchema, timeoutSecs } from "../../services/tasks/graph.ts";
import type { Inbox } from "../../services/tasks/inbox.ts";
import { payloadOf, summarise, TASK_STATES, toTask } from "../../services/tasks/task.ts";
import type { Tasks } from "../../services/tasks/tasks.ts";
import type { NodeOptions } from "../options.ts";

export interface TaskNeeds {
  tasks: Tasks;
  inbox: Inbox;
  mesh: Mesh;
  supervisor: Supervisor;
  options: NodeOptions;
}

const method = methodsNeeding<TaskNeeds>();

const name = z.string().min(1).max(TASK_LIMITS.maxNameChars);
const whole = z.coerce.number<number>().int().min(0);

export const taskMethods = {
  /** The operator may name any sender. The default holds a colon, which no agent's name does. */
  "tasks.send": method(
    z.strictObject({
      to: name,
      from: name.optional(),
      input: z.custom<Json>().optional(),
      key: name.optional(),
      timeout_secs: timeoutSecs,
    }),
    ({ tasks, mesh }, { to, from, input = null, key, timeout_secs }, { operator }) =>
      toTask(
        tasks.send({
          sender: from ?? operator,
          recipient: to,
          key: key ?? null,
          timeout_ms: toMs(timeout_secs) ?? null,
          ...mesh.outbox.route(to),
          input: payloadOf(JSON.stringify(input), "a task's input"),
        }),
      ),
  ),

  /** The newest, unless `since` asks for those after a `seq`. */
  "tasks.list": method(
    z.object({
      status: z.enum([...TASK_STATES, "all"]).optional(),
      agent: name.optional(),
      from: name.optional(),
      batch: name.optional(),
      since: whole.optional(),
      before: whole.optional(),
      limit: whole.min(1).max(CONTROL_LIMITS.maxPageRows).default(1000),
    }),
    ({ tasks }, { limit, status, ...query }) =>
      tasks.store
        .list({ ...query, status: status === "all" ? undefined : status }, limit, query.since === undefined)
        .map(toTask),
  ),

  "tasks.get": method(z.object({ id: name }), ({ tasks }, { id }) => toTask(tasks.store.get(id))),

  /** Sends each change, and gives the task when it has ended or the time is up. */
  "tasks.wait": method(
    z.object({ id: name, timeout_secs: z.coerce.number<number>().pipe(timeoutSecs.unwrap()).optional() }),
    async (node, { id, timeout_secs }, { signal, send }) => {
      const ended = node.tasks.wait(id, signal, toMs(timeout_secs), (row) => send(summarise(row)));
      if (node.options.mode === "passive")
        node.supervisor.startOnDemand((agent) => node.inbox.hasWork(agent));
      return toTask(await ended);
    },
  ),

  "tasks.cancel": method(z.object({ id: name }), ({ tasks }, { id }, { operator }) =>
    toTask(tasks.cancel(id, operator)),
  ),

  "tasks.retry": method(
    z.object({ id: name, feedback: z.string().max(TASK_LIMITS.maxNoteChars).optional() }),
    ({ tasks }, { id, feedback }) => toTask(retry(tasks, id, feedback)),
  ),

  "tasks.batch": method(batchSchema, ({ tasks }, batch, { operator }) =>
    sendBatch(tasks, operator, batch.tasks).map(summarise),
  ),
};
