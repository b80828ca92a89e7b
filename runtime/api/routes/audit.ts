import { didDocument } from "../../identity/document.ts";
import { handledBy, type Routes } from "../route.ts";

export const auditRoutes: Routes = (app, node) => {
  app.get("/.well-known/did.json", { config: { public: true } }, () =>
    didDocument(node.identity.node.did, node.config.webDid),
  );
  app.get("/api/v1/receipts", handledBy(node, "audit.export"));
  app.get("/api/v1/traces", handledBy(node, "traces.list"));
  app.get("/api/v1/traces/:id", handledBy(node, "traces.read"));
  app.post("/api/v1/traces/:id/replay", handledBy(node, "traces.replay"));
};
