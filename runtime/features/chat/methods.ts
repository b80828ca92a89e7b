import * as z from "zod";
import type { Events, NodeEvent } from "../../base/common/events.ts";
import type { Config } from "../../base/config/schema.ts";
import { type Group, methodsNeeding } from "../../base/control/method.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import type { Approval } from "../../engine/policy/approval-store.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { Inbox } from "../../services/tasks/inbox.ts";
import { payloadOf, type Task, toTask } from "../../services/tasks/task.ts";
import type { Tasks } from "../../services/tasks/tasks.ts";

export interface ChatNeeds {
  config: Config;
  tasks: Tasks;
  inbox: Inbox;
  events: Events;
  supervisor: Supervisor;
  options: { mode: string };
}

/** What happens on the way to an answer. An approval comes when it is asked for, and again when it ends. */
export type ChatItem =
  | { type: "sent"; id: string }
  | { type: "text"; text: string }
  | { type: "progress"; text: string }
  | { type: "approval"; approval: Approval }
  | { type: "ended"; task: Task };

const name = z.string().min(1).max(TASK_LIMITS.maxNameChars);
const method = methodsNeeding<ChatNeeds>();

export const saying = z.strictObject({ agent: name, text: z.string().min(1), conversation: name });

function itemOf({ type, data }: NodeEvent, agent: string, id: string): ChatItem | undefined {
  if (!("agent" in data) || data.agent !== agent) return undefined;
  if (type === "token") return { type: "text", text: data.text };
  if (type === "approval_requested" || type === "approval_decided")
    return { type: "approval", approval: data };
  return type === "task_progress" && data.id === id
    ? { type: "progress", text: data.progress ?? "" }
    : undefined;
}

export const chatMethods = {
  "chat.agents": method(z.object({}), ({ config }) =>
    config.agents
      .filter(({ enabled, permissions }) => enabled && permissions.has("a2a.receive"))
      .map(({ name, description }) => ({ name, description })),
  ),

  "chat.say": method(saying, async (node, { agent, text, conversation }, { operator, signal, send }) => {
    const { tasks, supervisor } = node;
    const { id } = tasks.send({
      sender: operator,
      recipient: agent,
      input: payloadOf(JSON.stringify(text), "a message"),
      context: JSON.stringify({ id: conversation }),
    });
    send({ type: "sent", id } satisfies ChatItem);
    // Until the task runs, what the agent says belongs to someone else's.
    let running = false;
    const unsubscribe = node.events.subscribe((event) => {
      const item = running && itemOf(event, agent, id);
      if (item) send(item);
    });
    try {
      const ended = tasks.wait(id, signal, undefined, ({ status }) => (running = status === "running"));
      if (node.options.mode === "passive") supervisor.startOnDemand((one) => node.inbox.hasWork(one));
      return toTask(await ended);
    } finally {
      unsubscribe();
    }
  }),
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof chatMethods> {}
}
