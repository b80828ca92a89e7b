import { described, handledBy, methodRoutes, type Routes } from "../../base/control/route.ts";

const routes = methodRoutes({
  "GET /journal": ["journal.list", "read", "List journal entries"],
  "GET /journal/topics": ["journal.topics", "read", "List the journals, with their heads"],
  "GET /journal/search": ["journal.search", "read", "Search journal entries"],
  "GET /mesh/status": ["mesh.status", "read", "List peers and their lag"],
  "GET /sync/convergence": ["sync.convergence", "read", "Tell whether every peer holds a journal"],
  "GET /sync/envelopes": ["sync.envelopes", "read", "Read a journal as signed envelopes"],
  "POST /sync/envelopes": ["sync.receive", "admin", "Merge envelopes that trusted nodes have signed"],
});

export const journalRoutes: Routes = (app) => {
  routes(app);
  app.get(
    "/.well-known/akshi-node",
    described({ summary: "The node's name, key and mesh addresses", method: "mesh.card", public: true }),
    handledBy("mesh.card"),
  );
};
