import { isIP } from "node:net";
import { hostname } from "node:os";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { AkshiError } from "../base/common/errors.ts";
import { clip } from "../base/common/strings.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import type { DashboardConfig } from "../base/config/sections/dashboard.ts";
import { operatorOf, requireScope } from "../base/control/route.ts";
import { API_LIMITS } from "../base/limits/api.ts";
import type { Receipts } from "../record/audit/receipts.ts";
import type { Credentials, Proof } from "./credentials.ts";
import type { OpenRequests } from "./open-requests.ts";
import { RateLimit } from "./rate-limit.ts";

const PREFLIGHT = {
  "access-control-allow-headers":
    "authorization, content-type, last-event-id, a2a-version, mcp-protocol-version, mcp-method, mcp-name",
  "access-control-allow-methods": "GET, POST",
  "access-control-max-age": "600",
};
const MAX_TARGET_CHARS = 300;
const EXPOSED = "retry-after, x-ratelimit-limit, x-ratelimit-remaining, x-ratelimit-reset";

interface Parts {
  credentials: Credentials;
  open: OpenRequests;
  receipts: Receipts;
}

/** Checks the Host, the Origin, the rate, the token and its scope of every request, whether or not a route matches. */
export function guard(
  app: FastifyInstance,
  config: DashboardConfig,
  { credentials, open, receipts }: Parts,
): void {
  const names = new Set(["localhost", hostname().toLowerCase(), ...config.allowedHosts]);
  const checkRate = rateChecker(config);
  app.decorateRequest("holder");
  app.addHook("onRequest", async (request, reply) => {
    checkHost(request, names);
    if (allowOtherOrigin(request, reply, config) && request.method === "OPTIONS")
      return reply.headers(PREFLIGHT).code(204).send();
    const { proof, holder } = credentials.accessOf(request);
    checkRate(request, reply, proof);
    // Without a token, the gateway could not tell whose budget to use.
    const asAgent = request.routeOptions.config.description?.scope === "models";
    if ((!config.auth && !asAgent) || request.routeOptions.config.public) return undefined;
    if (!holder) {
      reply.header("www-authenticate", "Bearer");
      const source = asAgent ? "`akshi token create NAME --agent AGENT`" : "`akshi token`";
      throw new AkshiError("unauthorized", `send \`Authorization: Bearer TOKEN\`; ${source} prints it`);
    }
    const changes = request.method !== "GET" && request.method !== "HEAD";
    if (changes && proof !== "bearer" && !credentials.hasCsrf(request))
      throw new AkshiError("forbidden", "with a cookie, send the login's `csrf_token` as `X-Akshi-Csrf`");
    request.holder = holder;
    if (request.is404) return undefined;
    requireScope(request, request.routeOptions.config.description?.scope ?? "admin", "this route");
    open.watch(reply, () => credentials.accessOf(request).holder?.id === holder.id);
    if (changes && holder.name !== null && request.routeOptions.config.description?.scope !== "read") {
      // Not every change has a receipt of its own, and each must be traceable to its token.
      const target = clip(`${request.method} ${request.url.split("?")[0]}`, MAX_TARGET_CHARS);
      const facts = { operator: operatorOf(request), token: holder.name, scope: holder.scope };
      receipts.append(NODE_NAME, { kind: "operator", action: "token.use", target, outcome: "ok", facts });
    }
    return undefined;
  });
}

/** A page on another site can point its own name at this machine. An address cannot be rebound. */
function checkHost(request: FastifyRequest, names: Set<string>): void {
  const host = request.hostname.toLowerCase();
  if (names.has(host) || isIP(host.replace(/^\[(.*)\]$/, "$1"))) return;
  throw new AkshiError(
    "forbidden",
    "the node does not answer to this host name. Add it to [dashboard] allowed_hosts.",
  );
}

/** False for the node's own pages, and for what is no page. Other origins never get to use the cookie. */
function allowOtherOrigin(
  { headers: { origin, host } }: FastifyRequest,
  reply: FastifyReply,
  config: DashboardConfig,
): boolean {
  if (origin === undefined || origin.replace(/^https?:\/\//, "") === host) return false;
  if (!config.corsOrigins.includes(origin)) {
    throw new AkshiError(
      "forbidden",
      "pages from this origin may not call the API. Add it to [dashboard] cors_origins.",
    );
  }
  reply.headers({
    "access-control-allow-origin": origin,
    "access-control-expose-headers": EXPOSED,
    vary: "origin",
  });
  return true;
}

/**
 * The dashboard has an allowance of its own, so that a busy script cannot lock its operator out. Right and
 * wrong tokens share one, or a guesser could tell them apart past the limit.
 */
function rateChecker({
  rate,
  auth,
}: DashboardConfig): (request: FastifyRequest, reply: FastifyReply, proof: Proof) => void {
  if (rate.perMinute === 0) return () => undefined;
  const factor = API_LIMITS.sessionRateFactor;
  const scripts = new RateLimit(rate.perMinute, rate.burst);
  const browsers = new RateLimit(rate.perMinute * factor, rate.burst * factor);
  return (request, reply, proof) => {
    const isDashboard = proof === "session" || (!auth && request.headers["sec-fetch-site"] === "same-origin");
    const limit = isDashboard ? browsers : scripts;
    const { remaining, fullInMs, retryInMs } = limit.take(
      request.ip,
      request.routeOptions.config.asset ? 0 : 1,
    );
    reply.headers({
      "x-ratelimit-limit": limit.perMinute,
      "x-ratelimit-remaining": remaining,
      "x-ratelimit-reset": Math.ceil((Date.now() + fullInMs) / 1000),
    });
    if (retryInMs === 0) return;
    const seconds = Math.ceil(retryInMs / 1000);
    reply.header("retry-after", seconds);
    throw new AkshiError(
      "rate_limited",
      `too many requests from this address. Try again in ${seconds} s, or raise [dashboard] rate_limit.`,
    );
  };
}
