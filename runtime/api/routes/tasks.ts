import { handledBy, type Routes } from "../route.ts";
import { streamEvents } from "../sse.ts";

export const taskRoutes: Routes = (app, node) => {
  for (const [path, name] of [
    ["tasks", "tasks.send"],
    ["tasks/:id/retry", "tasks.retry"],
    ["batches", "tasks.batch"],
  ] as const) {
    const create = handledBy(node, name);
    app.post(`/api/v1/a2a/${path}`, (request, reply) => create(request, reply.code(201)));
  }
  app.get("/api/v1/a2a/tasks", handledBy(node, "tasks.list"));
  app.get("/api/v1/a2a/tasks/:id", handledBy(node, "tasks.get"));
  app.get("/api/v1/a2a/tasks/:id/wait", handledBy(node, "tasks.wait"));
  app.post("/api/v1/a2a/tasks/:id/cancel", handledBy(node, "tasks.cancel"));
  app.get("/api/v1/a2a/events", (_request, reply) =>
    streamEvents(node, reply, ({ type }) => type.startsWith("task_")),
  );
};
