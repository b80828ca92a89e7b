import { AkshiError } from "../../common/errors.ts";
import { handledBy, type Routes } from "../route.ts";
import { streamEvents } from "../sse.ts";

export const coreRoutes: Routes = (app, node) => {
  app.get("/api/v1/health", { config: { public: true } }, () => {
    if (node.supervisor.stopping) throw new AkshiError("not_running", "the node is stopping");
    return { status: "ok" };
  });
  app.get("/api/v1/status", handledBy(node, "agents.status"));
  app.get("/api/v1/agents", handledBy(node, "agents.status"));
  app.get("/api/v1/logs", handledBy(node, "logs.read"));
  app.get("/api/v1/findings", handledBy(node, "findings.read"));
  const postFindings = handledBy(node, "findings.post");
  app.post("/api/v1/findings", (request, reply) => {
    request.body = { findings: [request.body].flat() };
    return postFindings(request, reply.code(201));
  });
  app.get("/api/v1/events", (_request, reply) => streamEvents(node, reply, () => true));
};
