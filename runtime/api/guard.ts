import { hash, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import { hostname } from "node:os";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { AkshiError } from "../common/errors.ts";
import type { DashboardConfig } from "../config/sections/dashboard.ts";

/** Checks the Host, the Origin and the token of every request, whether or not a route matches. */
export function guard(app: FastifyInstance, config: DashboardConfig, token: string): void {
  const names = new Set(["localhost", hostname().toLowerCase(), ...config.allowedHosts]);
  app.addHook("onRequest", async (request, reply) => {
    checkHost(request, names);
    const { origin, host } = request.headers;
    if (origin !== undefined && origin.replace(/^https?:\/\//, "") !== host) {
      if (!config.corsOrigins.includes(origin)) {
        throw new AkshiError(
          "forbidden",
          "pages from this origin may not call the API. Add it to [dashboard] cors_origins.",
        );
      }
      reply.headers({ "access-control-allow-origin": origin, vary: "origin" });
      if (request.method === "OPTIONS") {
        const allowed = {
          "access-control-allow-headers":
            "authorization, content-type, a2a-version, mcp-protocol-version, mcp-method, mcp-name",
          "access-control-allow-methods": "GET, POST",
        };
        return reply.headers(allowed).code(204).send();
      }
    }
    if (config.auth && !request.routeOptions.config.public && !hasToken(request, token)) {
      reply.header("www-authenticate", "Bearer");
      throw new AkshiError("unauthorized", "send `Authorization: Bearer TOKEN`; `akshi token` prints it");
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

function hasToken(request: FastifyRequest, token: string): boolean {
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
  return timingSafeEqual(hash("sha256", given, "buffer"), hash("sha256", token, "buffer"));
}
