import { handledBy, type Routes } from "../route.ts";

export const approvalRoutes: Routes = (app, node) => {
  app.get("/api/v1/approvals", handledBy(node, "approvals.list"));
  app.get("/api/v1/approvals/batched", handledBy(node, "approvals.batched"));
  app.post("/api/v1/approvals/batch", handledBy(node, "approvals.decide-batch"));
  app.get("/api/v1/approvals/always", handledBy(node, "approvals.standing"));
  app.post("/api/v1/approvals/always/:id/revoke", handledBy(node, "approvals.revoke"));
  app.get("/api/v1/approvals/:id", handledBy(node, "approvals.show"));
  app.post("/api/v1/approvals/:id", handledBy(node, "approvals.decide"));

  app.get("/api/v1/broker/grants", handledBy(node, "grants.list"));
  app.post("/api/v1/broker/grants/:agent/:domain/revoke", handledBy(node, "grants.revoke"));
  app.post("/api/v1/broker/grants/:agent/:domain/restore", handledBy(node, "grants.restore"));
};
