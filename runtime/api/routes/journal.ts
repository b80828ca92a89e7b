import { described, handledBy, methodRoutes, type Routes } from "../route.ts";

const routes = methodRoutes({
  "GET /journal": ["journal.list", "List journal entries"],
  "GET /journal/topics": ["journal.topics", "List the journals, with their heads"],
  "GET /journal/search": ["journal.search", "Search journal entries"],
  "GET /mesh/status": ["mesh.status", "List peers and their lag"],
  "GET /sync/convergence": ["sync.convergence", "Tell whether every peer holds a journal"],
  "GET /sync/envelopes": ["sync.envelopes", "Read a journal as signed envelopes"],
  "POST /sync/envelopes": ["sync.receive", "Merge envelopes that trusted nodes have signed"],
});

export const journalRoutes: Routes = (app, node) => {
  routes(app, node);
  app.get(
    "/.well-known/akshi-node",
    described({ summary: "The node's name, key and mesh addresses", method: "mesh.card", public: true }),
    handledBy(node, "mesh.card"),
  );
};
