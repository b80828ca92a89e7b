import { isObject } from "../../base/common/json.ts";
import {
  API,
  described,
  handledBy,
  methodRoutes,
  requireScope,
  type Routes,
} from "../../base/control/route.ts";
import { streamEvents } from "../sse.ts";

const tasks = methodRoutes({
  "GET /a2a/tasks": ["tasks.list", "read", "List tasks"],
  "POST /a2a/batches": ["tasks.batch", "tasks", "Send tasks that depend on each other", 201],
  "GET /a2a/tasks/:id": ["tasks.get", "read", "Read a task"],
  "GET /a2a/tasks/:id/wait": ["tasks.wait", "read", "Wait for a task to end"],
  "POST /a2a/tasks/:id/cancel": ["tasks.cancel", "tasks", "Cancel a task"],
  "POST /a2a/tasks/:id/retry": ["tasks.retry", "tasks", "Send a finished task again", 201],
});

export const taskRoutes: Routes = (app) => {
  tasks(app);
  const send = handledBy("tasks.send");
  app.post(
    `${API}/a2a/tasks`,
    described({ summary: "Send a task to an agent", scope: "tasks", method: "tasks.send", status: 201 }),
    (request, reply) => {
      // An agent may trust a task for who sent it.
      if ([request.query, request.body].some((given) => isObject(given) && given.from !== undefined))
        requireScope(request, "admin", "naming a task's sender with `from`");
      return send(request, reply.code(201));
    },
  );
  app.get(
    `${API}/a2a/events`,
    described({ summary: "Stream the changes of tasks", scope: "read", result: ["text/event-stream"] }),
    (_request, reply) => streamEvents(reply, ({ type }) => type.startsWith("task_")),
  );
};
