import { API, described, methodRoutes, type Routes } from "../route.ts";
import { streamEvents } from "../sse.ts";

const tasks = methodRoutes({
  "GET /a2a/tasks": ["tasks.list", "List tasks"],
  "POST /a2a/tasks": ["tasks.send", "Send a task to an agent", 201],
  "POST /a2a/batches": ["tasks.batch", "Send tasks that depend on each other", 201],
  "GET /a2a/tasks/:id": ["tasks.get", "Read a task"],
  "GET /a2a/tasks/:id/wait": ["tasks.wait", "Wait for a task to end"],
  "POST /a2a/tasks/:id/cancel": ["tasks.cancel", "Cancel a task"],
  "POST /a2a/tasks/:id/retry": ["tasks.retry", "Send a finished task again", 201],
});

export const taskRoutes: Routes = (app, node) => {
  tasks(app, node);
  app.get(
    `${API}/a2a/events`,
    described({ summary: "Stream the changes of tasks", result: ["text/event-stream"] }),
    (_request, reply) => streamEvents(node, reply, ({ type }) => type.startsWith("task_")),
  );
};
