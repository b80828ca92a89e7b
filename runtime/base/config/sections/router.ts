import * as z from "zod";
import { toAkshiError } from "../../common/errors.ts";
import { didYouMean } from "../../common/strings.ts";
import { INFERENCE_LIMITS } from "../../limits/inference.ts";
import { Outbound } from "../../network/outbound.ts";
import { readRouteProfile, type RouteProfile } from "../route-profile.ts";
import type { Scope } from "../scope.ts";
import { resolveRoute, routeSchema, type Route } from "./routes.ts";

export const DEFAULT_THRESHOLD = 0.55;

const share = z.number().min(0).max(1).optional();
const seconds = z.number().positive().max(86_400).optional();

export const routerSchema = z.strictObject({
  enabled: z.boolean().optional().describe("False turns every route off. Default: true."),
  routes: z
    .array(routeSchema)
    .max(INFERENCE_LIMITS.maxRoutes)
    .optional()
    .describe("The models to choose from."),
  default_route: z
    .string()
    .optional()
    .describe("The route for prompts that score below the threshold. Default: the first local one."),
  threshold: share.describe("A prompt that scores this or more goes to a cloud route. Default: 0.55."),
  profile: z
    .enum(["default", "tiny-local"])
    .optional()
    .describe("A built-in route profile. `tiny-local` scores every prompt near 0."),
  profile_path: z.string().min(1).optional().describe("A route profile file, as `akshi route train` writes."),
  fallback_model: z
    .string()
    .optional()
    .describe("The route, or a route's model, to try next when the chosen one fails."),
  enable_remote: z.boolean().optional().describe("False bars every route that is not local."),
  timeout_secs: seconds.describe("The time for one request to a model, to its last token. Default: 120."),
  max_retries: z
    .int()
    .min(0)
    .max(INFERENCE_LIMITS.maxRetries)
    .optional()
    .describe("Further tries on a route after a passing failure. Default: 2."),
  circuit_breaker_threshold: z
    .int()
    .min(1)
    .optional()
    .describe("Failed requests in a row after which a route is skipped. Default: 3."),
  circuit_breaker_reset_secs: seconds.describe("How long it is skipped before one probe. Default: 30."),
  ollama_url: z
    .string()
    .optional()
    .meta({ deprecated: true, description: 'The `base_url` of an Ollama route named "local".' }),
  ollama_model: z
    .string()
    .min(1)
    .optional()
    .meta({ deprecated: true, description: 'The `model` of an Ollama route named "local".' }),
});
type RawRouter = z.infer<typeof routerSchema>;

export interface RouterConfig {
  enabled: boolean;
  routes: Route[];
  allowRemote: boolean;
  defaultRoute: string | null;
  fallbackRoute: string | null;
  threshold: number;
  /** A file's profile, or the name of a built-in one. */
  profile: RouteProfile | "default" | "tiny-local";
  timeoutMs: number;
  maxRetries: number;
  breaker: { failures: number; resetMs: number };
}

export function resolveRouter(
  raw: RawRouter | undefined = {},
  scope: Scope,
  network = new Outbound(),
): RouterConfig {
  const routes = (raw.routes ?? []).map((route, index) =>
    resolveRoute(route, scope.at("routes", index), network),
  );
  routes.forEach(({ name }, index) => {
    if (routes.findIndex((route) => route.name === name) < index) {
      scope.at("routes", index, "name").error(`"${name}" is already the name of a route. Rename one.`);
    }
  });
  addShorthandRoute(raw, routes, scope, network);
  const allowRemote = raw.enable_remote ?? true;
  if (!allowRemote && routes.some((route) => !route.local)) {
    scope.at("enable_remote").notice("is false, so the routes that are not local will not be used.");
  }
  return {
    enabled: raw.enabled ?? true,
    routes,
    allowRemote,
    defaultRoute: routeNamed(raw.default_route, routes, scope.at("default_route"))?.name ?? null,
    fallbackRoute: routeNamed(raw.fallback_model, routes, scope.at("fallback_model"))?.name ?? null,
    threshold: raw.threshold ?? DEFAULT_THRESHOLD,
    profile: resolveProfile(raw, scope),
    timeoutMs: Math.ceil((raw.timeout_secs ?? 120) * 1000),
    maxRetries: raw.max_retries ?? 2,
    breaker: {
      failures: raw.circuit_breaker_threshold ?? 3,
      resetMs: (raw.circuit_breaker_reset_secs ?? 30) * 1000,
    },
  };
}

function addShorthandRoute(raw: RawRouter, routes: Route[], scope: Scope, network: Outbound): void {
  if (raw.ollama_model === undefined) {
    if (raw.ollama_url !== undefined)
      scope.at("ollama_url").error('needs a model: ollama_model = "llama3.2"');
    return;
  }
  const route = resolveRoute(
    { name: "local", provider: "ollama", model: raw.ollama_model, base_url: raw.ollama_url },
    scope.at("ollama_model"),
    network,
    scope.at("ollama_url"),
  );
  const twin = routes.find(({ name }) => name === route.name);
  if (!twin) routes.unshift(route);
  else if (twin.model !== route.model || (raw.ollama_url !== undefined && twin.baseUrl !== route.baseUrl)) {
    scope
      .at("ollama_model")
      .error('is another spelling of the route "local", and differs. Keep one of them.');
  }
}

function resolveProfile(raw: RawRouter, scope: Scope): RouterConfig["profile"] {
  if (raw.profile_path === undefined) return raw.profile ?? "default";
  if (raw.profile === "tiny-local")
    scope.at("profile").error("and profile_path both name a profile. Keep one.");
  try {
    return readRouteProfile(scope.resolvePath(raw.profile_path));
  } catch (error) {
    scope.at("profile_path").error(toAkshiError(error).detail);
    return "default";
  }
}

/** The route with this name or, failing that, with this model. */
export function findRoute(routes: readonly Route[], name: string): Route | undefined {
  return routes.find((route) => route.name === name) ?? routes.find((route) => route.model === name);
}

export function noSuchRoute(routes: readonly Route[], name: string): string {
  const names = routes.map((route) => route.name);
  const known =
    names.length > 0 ? `The routes are: ${names.join(", ")}.` : "Add one under [[router.routes]].";
  return `no route or model is named "${name}".${didYouMean(name, names)} ${known}`;
}

function routeNamed(name: string | undefined, routes: readonly Route[], scope: Scope): Route | undefined {
  if (name === undefined) return undefined;
  const route = findRoute(routes, name);
  if (!route) scope.error(noSuchRoute(routes, name));
  return route;
}

export const agentRoutingKeys = {
  local_only: z
    .boolean()
    .optional()
    .describe("True keeps the agent's prompts and embeddings on local routes, whatever fails or is hinted."),
  route_profile: z
    .strictObject({
      prefer: z.string().optional().describe("The route to try first."),
      fallback: z.string().optional().describe("The route to try when that one fails or is slow."),
      max_latency_ms: z
        .int()
        .min(1)
        .max(86_400_000)
        .optional()
        .describe("How long the first route may take before the next one is asked."),
      cost_weight: share.describe("More weight here keeps more prompts local."),
      quality_weight: share.describe("More weight here sends more prompts to the cloud."),
    })
    .optional()
    .describe("How this agent's prompts are routed."),
};

export interface AgentRouting {
  localOnly: boolean;
  prefer: string | null;
  fallback: string | null;
  maxLatencyMs: number | null;
  /** Quality's share of the two weights, from 0 to 1. Null when neither is set. */
  qualityShare: number | null;
}

export function resolveAgentRouting(
  raw: z.infer<z.ZodObject<typeof agentRoutingKeys>>,
  scope: Scope,
  router: RouterConfig,
): AgentRouting {
  const { route_profile: profile = {}, local_only: localOnly = false } = raw;
  const named = (key: "prefer" | "fallback"): string | null => {
    const at = scope.at("route_profile", key);
    const route = routeNamed(profile[key], router.routes, at);
    if (route && localOnly && !route.local) at.notice("is not a local route, so local_only will skip it.");
    return route?.name ?? null;
  };
  const { cost_weight: cost, quality_weight: quality } = profile;
  let qualityShare = quality ?? (cost === undefined ? null : 1 - cost);
  if (cost !== undefined && quality !== undefined)
    qualityShare = cost === quality ? 0.5 : quality / (cost + quality);
  return {
    localOnly,
    prefer: named("prefer"),
    fallback: named("fallback"),
    maxLatencyMs: profile.max_latency_ms ?? null,
    qualityShare,
  };
}
