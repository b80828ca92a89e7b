import * as z from "zod";
import { digest } from "../../../base/common/hash.ts";
import { parseJson } from "../../../base/common/json.ts";
import { validate } from "../../../base/common/validate.ts";
import type { Config } from "../../../base/config/schema.ts";
import { usableRoutes } from "../../../services/inference/choose.ts";
import {
  type Embedder,
  embeddingFacts,
  type LocalEmbedder,
  searchKeys,
} from "../../../services/journal/search/query.ts";
import type { JournalSearch } from "../../../services/journal/search/service.ts";
import { embeddingAction, type InferenceServices } from "../inference/routed-call.ts";
import { type Caller, type Operation, operation, type Step } from "../operation.ts";

export type SearchServices = InferenceServices & { config: Config; search: JournalSearch };

const request = z.strictObject(searchKeys);

/** A cloud route, if this agent may send its journal there. Each request is a step through the gate, on its budget. */
function cloudEmbedder(services: SearchServices, caller: Caller, step: Step): Embedder | undefined {
  const { agent } = caller;
  const { agents, router } = services.config;
  const guarded = agents.some(
    ({ journal, routing }) => journal.topic === agent.journal.topic && routing.localOnly,
  );
  const model = usableRoutes(router, agent).find((route) => route.embeddingModel)?.embeddingModel;
  if (!model || guarded || !agent.permissions.has("inference.prompt")) return undefined;
  return {
    model,
    embed: async (texts) => (await step(embeddingAction(services, caller, { texts }))).vectors,
  };
}

/** The node's own embeddings need no grant, but each batch is a step with a receipt. */
function asSteps(local: LocalEmbedder, step: Step): Embedder {
  return {
    model: local.model,
    embed: (texts) =>
      step({
        permission: null,
        target: local.route?.name ?? local.model,
        effect: local.route ? "outside" : "read",
        readOnly: true,
        facts: embeddingFacts(local, texts),
        perform: async () => ({ value: await local.embed(texts) }),
      }),
  };
}

export function searchOperation(services: SearchServices): Operation {
  return operation("journal.search", "journal.read", z.tuple([z.string()]), ([json], caller) => {
    const query = validate(request, parseJson(json, "the search"), "the search");
    return {
      target: "journal",
      summary: `search for ${query.query}`,
      effect: "read",
      waits: "counted",
      facts: { query_hash: digest(query.query) },
      async perform(step) {
        const { topic } = caller.agent.journal;
        const found = await services.search.search(
          { ...query, topic },
          cloudEmbedder(services, caller, step),
          (local) => asSteps(local, step),
        );
        return { value: JSON.stringify(found), facts: { mode: found.mode, results: found.results.length } };
      },
    };
  });
}
