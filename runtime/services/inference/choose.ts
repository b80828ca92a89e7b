import { AkshiError } from "../../base/common/errors.ts";
import {
  findRoute,
  noSuchRoute,
  type AgentRouting,
  type RouterConfig,
} from "../../base/config/sections/router.ts";
import { PRICE_ADVICE, type Route } from "../../base/config/sections/routes.ts";
import type { SpendPolicy } from "../../base/config/sections/spend.ts";

/** The part of an agent's config that routing reads. */
export interface RoutedAgent {
  name: string;
  routing: AgentRouting;
  spend: SpendPolicy | null;
}

export interface Choice {
  /** In the order in which to try them. Never empty. */
  routes: Route[];
  reason: string;
}

export function isPaid({ local, price }: Route): boolean {
  return !local && (price === null || price.input + price.output + price.cacheRead + price.cacheWrite > 0);
}

/** Why this agent's text may not go to this route, or null if it may. The one place that decides it. */
export function barOn(route: Route, config: RouterConfig, agent: RoutedAgent): AkshiError | null {
  if (route.local) return null;
  if (agent.routing.localOnly) {
    return new AkshiError(
      "policy_denied",
      `it is not local, and agent "${agent.name}" has local_only = true`,
    );
  }
  if (!config.allowRemote)
    return new AkshiError("policy_denied", "it is not local, and [router] has enable_remote = false");
  if (route.price === null)
    return new AkshiError("inference_unavailable", `it has no known price. ${PRICE_ADVICE}`);
  return null;
}

/** The routes that the agent could get an answer from. */
export function usableRoutes(config: RouterConfig, agent: RoutedAgent): Route[] {
  if (!config.enabled) return [];
  return config.routes.filter(
    (route) => !barOn(route, config, agent) && (agent.spend !== null || !isPaid(route)),
  );
}

/** Equal weights leave the threshold alone. From 9 to 1 either way, the score no longer matters. */
export function thresholdFor({ threshold }: RouterConfig, { qualityShare }: AgentRouting): number {
  const lean = Math.round((((qualityShare ?? 0.5) - 0.5) / 0.4) * 1e6) / 1e6;
  if (lean <= -1) return 1;
  return Math.max(0, threshold - lean * (lean > 0 ? threshold : 1 - threshold));
}

/** Orders the routes for a prompt: a hint alone, or the first choice and then its fallbacks. */
export function chooseRoutes(config: RouterConfig, agent: RoutedAgent, score: number, hint?: string): Choice {
  assertRoutes(config);
  if (hint) return hinted(config.routes, hint);
  const { routing } = agent;
  const usable = usableRoutes(config, agent);
  const named = (name: string | null): Route | undefined => usable.find((route) => route.name === name);
  const order = (reason: string, first: Route | undefined): Choice => {
    const ranked = [first, named(routing.fallback), named(config.fallbackRoute), named(routing.prefer)];
    // Routes that the agent may not use come last, so that an error can say why they did not help.
    const rest = [...usable.filter((route) => route.local), ...usable, ...config.routes];
    return { reason, routes: [...new Set([...ranked.filter((route) => route !== undefined), ...rest])] };
  };

  const preferred = named(routing.prefer);
  const lean = (routing.qualityShare ?? 0.5) - 0.5;
  if (preferred && (preferred.local ? lean <= 0 : lean >= 0))
    return order("the agent prefers this route", preferred);

  const threshold = thresholdFor(config, routing);
  const high = threshold < 1 && score >= threshold;
  const scored = `score ${score.toFixed(3)} is ${high ? "at or above" : "below"} the threshold ${threshold.toFixed(3)}`;
  const standard = named(config.defaultRoute);
  if (!high && standard && routing.qualityShare === null)
    return order(`${scored}: the default route`, standard);
  const first = [preferred, standard, named(routing.fallback), ...usable].find(
    (route) => route?.local === !high,
  );
  if (first) return order(scored, first);
  return order(
    `${scored}, but the agent can use no ${high ? "cloud" : "local"} route`,
    preferred ?? standard ?? usable[0],
  );
}

/** Vectors of different models cannot be compared, so only routes with the same model stand in for one another. */
export function chooseEmbeddingRoutes(config: RouterConfig, agent: RoutedAgent, hint?: string): Choice {
  assertRoutes(config);
  const offering = config.routes.filter((route) => route.embeddingModel !== null);
  const usable = usableRoutes(config, agent).filter((route) => offering.includes(route));
  const first = usable.find((route) => route.local) ?? usable[0] ?? offering[0];
  if (!first) {
    throw new AkshiError(
      "inference_unavailable",
      'no route offers embeddings. Add to one: embedding_model = "nomic-embed-text"',
    );
  }
  if (hint) return hinted(offering, offering.find((route) => route.embeddingModel === hint)?.name ?? hint);
  const twins = usable.filter((route) => route !== first && route.embeddingModel === first.embeddingModel);
  return { reason: "the first route with an embedding model, local ones first", routes: [first, ...twins] };
}

function hinted(routes: Route[], hint: string): Choice {
  const route = findRoute(routes, hint);
  if (!route) throw new AkshiError("inference_unavailable", noSuchRoute(routes, hint));
  return { reason: `the agent asked for "${hint}"`, routes: [route] };
}

function assertRoutes({ enabled, routes }: RouterConfig): void {
  if (!enabled) throw new AkshiError("inference_unavailable", "[router] has enabled = false");
  if (routes.length === 0) {
    throw new AkshiError(
      "inference_unavailable",
      'no model is configured. Add [[router.routes]] with name = "local", provider = "ollama" and model = "llama3.2"',
    );
  }
}
