import * as z from "zod";
import type { Config } from "../../base/config/schema.ts";
import { described, methodRoutes, type Routes } from "../../base/control/route.ts";
import { didDocument } from "../../record/identity/document.ts";
import type { Identity } from "../../record/identity/identity.ts";

interface Needs {
  identity: Identity;
  config: Config;
}

const records = methodRoutes({
  "GET /receipts": ["audit.export", "read", "Export the latest receipts, in a form that verifies on its own"],
  "GET /traces": ["traces.list", "read", "List the latest ticks"],
  "GET /traces/:id": ["traces.read", "read", "Read a tick with its host calls"],
  "POST /traces/:id/replay": ["traces.replay", "admin", "Run a tick again on its recorded inputs"],
});

export const auditRoutes: Routes<Needs> = (app, node) => {
  records(app);
  app.get(
    "/.well-known/did.json",
    described({
      summary: "The node's DID document",
      public: true,
      result: z.looseObject({ id: z.string() }),
    }),
    () => didDocument(node.identity.node.did, node.config.webDid),
  );
};
