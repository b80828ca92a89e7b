import { digest } from "../../../base/common/hash.ts";
import type { Ledger } from "../../../record/spend/ledger.ts";
import { embed, type Answer } from "../../../services/inference/answer.ts";
import {
  chooseEmbeddingRoutes,
  chooseRoutes,
  thresholdFor,
  type Choice,
  type RoutedAgent,
} from "../../../services/inference/choose.ts";
import {
  assertSize,
  promptOf,
  textOf,
  type CompletionRequest,
  type EmbeddingRequest,
  type Relayed,
} from "../../../services/inference/request.ts";
import type { Decision, Router } from "../../../services/inference/router.ts";
import { readPrompt } from "../../../services/inference/scoring/features.ts";
import { profileOf } from "../../../services/inference/scoring/profiles.ts";
import { scoreOf } from "../../../services/inference/scoring/score.ts";
import { mostEmbeddingTokens } from "../../../services/inference/tokens.ts";
import type { Schemas } from "../../../services/schemas/schemas.ts";
import type { Action, Consents } from "../operation.ts";
import { Attempts } from "./attempts.ts";
import { completionWork, type OnText } from "./completion.ts";
import type { Routed, Work } from "./work.ts";

export interface InferenceServices {
  router: Router;
  ledger: Ledger;
  schemas: Schemas;
}

/** Whoever asks: an agent's tick, or the node on an agent's behalf. A `Caller` is one. */
export interface Asker {
  agent: RoutedAgent;
  traceId: string;
  signal: AbortSignal;
}

/** A prompt, as an action for the gate: routed, and tried on each route until one answers. */
export function completionAction(
  services: InferenceServices,
  asker: Asker,
  request: CompletionRequest,
  { onText, ...relayed }: Partial<Relayed> & { onText?: OnText } = {},
): Action<Routed<Answer>> {
  const { router } = services;
  const { agent } = asker;
  const prompt = { ...promptOf(request), ...relayed };
  const text = textOf(prompt);
  assertSize(text);
  const reading = readPrompt(text, prompt.tools.length > 0);
  const score = scoreOf(profileOf(router.config), reading);
  const choice = chooseRoutes(router.config, agent, score, request.model);
  const scoring = {
    score,
    threshold: thresholdFor(router.config, agent.routing),
    features: reading.features,
  };
  const work = completionWork(services, asker, request, prompt, text, onText);
  const facts = { ...work.facts, ...scoring, reason: choice.reason };
  return routed(services, asker, choice, { kind: "completion", ...scoring }, { ...work, facts });
}

/** Embeddings for some texts, as an action for the gate. */
export function embeddingAction(
  services: InferenceServices,
  asker: Asker,
  { texts, model, dimensions }: EmbeddingRequest,
): Action<Routed<{ vectors: number[][] }>> {
  const choice = chooseEmbeddingRoutes(services.router.config, asker.agent, model);
  return routed(
    services,
    asker,
    choice,
    { kind: "embedding" },
    {
      text: texts.join("\n"),
      facts: { prompt_hash: digest(JSON.stringify(texts)), reason: choice.reason },
      hasPlainForm: false,
      modelOn: (route) => route.embeddingModel ?? route.model,
      worstCase: () => mostEmbeddingTokens(texts),
      send: (route, signal) => embed(route, texts, signal, dimensions),
    },
  );
}

function routed<T>(
  services: InferenceServices,
  { agent, traceId, signal }: Asker,
  { routes, reason }: Choice,
  about: Pick<Decision, "kind" | "score" | "threshold" | "features">,
  work: Work<T>,
): Action<Routed<T>> {
  const consents: Consents = new Map();
  return {
    permission: "inference.prompt",
    target: routes[0]?.name ?? "",
    summary: work.text,
    consents,
    effect: "read",
    waits: true,
    facts: work.facts,
    async perform(step) {
      await work.prepare?.();
      const attempts = new Attempts({ ...services, agent, signal, step, consents }, work);
      let answered: Pick<Decision, "route" | "model" | "usage"> = { route: null, model: null, usage: null };
      try {
        const value = await attempts.run(routes);
        answered = { route: value.route, model: value.model, usage: value.usage };
        return { value, facts: { ...answered, attempts: attempts.made.length } };
      } finally {
        const call = { agent: agent.name, trace_id: traceId, ...about, reason };
        services.router.record({ ...call, ...answered, attempts: attempts.made });
      }
    },
  };
}
