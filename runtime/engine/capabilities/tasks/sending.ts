import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { TASK_LIMITS } from "../../../base/limits/tasks.ts";
import type { Inbox } from "../../../services/tasks/inbox.ts";
import { noSuchTask } from "../../../services/tasks/store.ts";
import {
  AWAY,
  isFinal,
  type NewTask,
  payloadOf,
  taskJson,
  type TaskRow,
} from "../../../services/tasks/task.ts";
import type { Report, Tasks } from "../../../services/tasks/tasks.ts";
import { type Action, type Caller, type Operation, operation } from "../operation.ts";
import type { Courier, Errand } from "./courier.ts";

const name = z.string().min(1).max(TASK_LIMITS.maxNameChars);
const millis = z.int().min(0).max(TASK_LIMITS.maxTimeoutMs);
const sendOptions = z.object({ key: name.nullish(), timeoutMs: millis.min(1).nullish(), wake: z.boolean() });

type Described<T> = Omit<Action<T>, "permission">;

/** What the sender of a task can do. The sender is always the caller: no argument names it. */
export function sendingOperations(tasks: Tasks, inbox: Inbox, couriers: readonly Courier[]): Operation[] {
  const courierTo = (target: string): Courier | undefined => couriers.find((one) => one.serves(target));

  function sentBy({ agent }: Caller, id: string): { row: TaskRow; courier?: Courier } {
    const row = tasks.store.get(id);
    if (row.sender !== agent.name) throw noSuchTask(id);
    return { row, courier: row.holder === AWAY ? courierTo(row.recipient) : undefined };
  }

  function mirror(id: string, { remote, started, progress, ending }: Report): TaskRow {
    let row = tasks.store.get(id);
    if (isFinal(row.status)) return row;
    if (started && row.status === "pending") row = tasks.start(row, { remote });
    if (ending) return tasks.end(id, ending);
    return progress && progress !== row.progress ? tasks.progress(row, progress) : row;
  }

  function send(
    target: string,
    payload: string,
    options: z.infer<typeof sendOptions>,
    caller: Caller,
  ): Described<string> {
    const task: NewTask = {
      sender: caller.agent.name,
      recipient: target,
      input: payloadOf(payload, "a task's input"),
      key: options.key ?? null,
      timeout_ms: options.timeoutMs ?? null,
      wakes_sender: Number(options.wake),
      depth: inbox.depthAfter(caller.traceId),
    };
    const about = {
      target,
      summary: `send a task to ${target}\n${task.input}`,
      facts: { input_hash: digest(task.input) },
    };
    const sent = ({ id }: TaskRow) => ({ value: id, facts: { task_id: id } });
    const courier = courierTo(target);
    if (!courier) return { ...about, effect: "store", perform: () => sent(tasks.send(task)) };
    if (options.wake && !courier.reportsUnasked)
      throw new AkshiError(
        "invalid_argument",
        `${target} cannot wake this agent. Poll or wait for the task.`,
      );
    return {
      ...about,
      effect: "outside",
      waits: true,
      async perform(step) {
        const away = { ...task, holder: AWAY };
        const earlier = tasks.sentBefore(away);
        if (earlier) return sent(earlier);
        tasks.admit(away);
        const report = await courier.send(away, { caller, step });
        return sent(
          tasks.atomically(() => mirror(tasks.send({ ...away, remote: report.remote }).id, report)),
        );
      },
    };
  }

  async function follow(row: TaskRow, courier: Courier, timeoutMs: number, errand: Errand): Promise<TaskRow> {
    const until = performance.now() + timeoutMs;
    for (let latest = row; ;) {
      latest = mirror(row.id, await courier.look(latest, errand));
      const leftMs = until - performance.now();
      if (leftMs <= 0) return latest;
      latest = await tasks.wait(row.id, errand.caller.signal, Math.min(leftMs, PROTOCOL_LIMITS.remotePollMs));
      if (isFinal(latest.status)) return latest;
    }
  }

  return [
    operation(
      "host.a2a-send",
      "a2a.send",
      z.tuple([name, z.string()]),
      ([target, payload], caller) => send(target, payload, { wake: false }, caller),
      { risk: "communications" },
    ),

    operation(
      "tasks.send",
      "a2a.send",
      z.tuple([name, z.string(), sendOptions]),
      (args, caller) => send(...args, caller),
      { risk: "communications" },
    ),

    operation("tasks.poll", "a2a.send", z.tuple([name, millis]), ([id, waitMs], caller) => {
      const { row, courier } = sentBy(caller, id);
      const waits = !isFinal(row.status) && (waitMs > 0 || courier !== undefined);
      if (waits && row.recipient === caller.agent.name)
        throw new AkshiError(
          "conflict",
          "an agent cannot wait for a task that only it can do. Poll in a later tick.",
        );
      return {
        target: id,
        effect: "read",
        waits,
        async perform(step) {
          if (courier) return { value: taskJson(await follow(row, courier, waitMs, { caller, step })) };
          return {
            value: taskJson(waits ? await tasks.wait(id, caller.signal, waitMs) : tasks.store.get(id)),
          };
        },
      };
    }),

    operation("tasks.cancel", "a2a.send", z.tuple([name]), ([id], caller): Described<boolean> => {
      const { row, courier } = sentBy(caller, id);
      const about = { target: id, summary: `cancel task ${id}, sent to ${row.recipient}` };
      const outcome = ({ status }: TaskRow) => ({ value: status === "cancelled" });
      const ending = { status: "cancelled", error: `cancelled: by ${caller.agent.name}` } as const;
      if (!courier) return { ...about, effect: "store", perform: () => outcome(tasks.end(id, ending)) };
      return {
        ...about,
        effect: "outside",
        waits: true,
        perform: async (step) => outcome(mirror(id, await courier.cancel(row, { caller, step }))),
      };
    }),
  ];
}
