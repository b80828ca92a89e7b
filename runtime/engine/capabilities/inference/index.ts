import * as z from "zod";
import { usableRoutes } from "../../../services/inference/choose.ts";
import { parseCompletionRequest, parseEmbeddingRequest } from "../../../services/inference/request.ts";
import { operation, type Action, type Operation } from "../operation.ts";
import { completionAction, embeddingAction, type InferenceServices } from "./routed-call.ts";

const NEEDS = "inference.prompt";
const oneText = z.tuple([z.string()]);
const twoTexts = z.tuple([z.string(), z.string()]);

/** The same action, with its value put as the guest expects it. */
function replying<T>(action: Action<T>, reply: (value: T) => string): Action<string> {
  return {
    ...action,
    async perform(step) {
      const outcome = await action.perform(step);
      return { ...outcome, value: reply(outcome.value) };
    },
  };
}

export function inferenceOperations(services: InferenceServices): Operation[] {
  return [
    operation("host.inference-prompt", NEEDS, oneText, ([prompt], caller) =>
      replying(completionAction(services, caller, { prompt }), ({ text }) => text),
    ),
    operation("host.inference-prompt-with-model", NEEDS, twoTexts, ([model, prompt], caller) =>
      replying(completionAction(services, caller, { model, prompt }), ({ text }) => text),
    ),
    operation("inference.complete", NEEDS, oneText, ([request], caller) =>
      replying(completionAction(services, caller, parseCompletionRequest(request)), JSON.stringify),
    ),
    operation("inference.embed", NEEDS, oneText, ([request], caller) =>
      replying(embeddingAction(services, caller, parseEmbeddingRequest(request)), JSON.stringify),
    ),
    operation("inference.routes", NEEDS, z.tuple([]), (_, { agent }) => ({
      target: "routes",
      effect: "trivial",
      perform() {
        const routes = usableRoutes(services.router.config, agent).map((route) => ({
          name: route.name,
          model: route.model,
          local: route.local,
          context_tokens: route.contextTokens,
          max_output_tokens: route.maxOutputTokens,
          embedding_model: route.embeddingModel,
        }));
        return { value: JSON.stringify(routes) };
      },
    })),
  ];
}
