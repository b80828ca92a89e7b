import type { AddressInfo } from "node:net";
import Fastify, { type FastifyError } from "fastify";
import { AkshiError, messageOf, systemCode, toAkshiError } from "../common/errors.ts";
import { apiToken } from "../identity/token.ts";
import { API_LIMITS } from "../limits/api.ts";
import type { Node } from "../node/node.ts";
import { guard } from "./guard.ts";
import type { Routes } from "./route.ts";
import { approvalRoutes } from "./routes/approvals.ts";
import { auditRoutes } from "./routes/audit.ts";
import { coreRoutes } from "./routes/core.ts";
import { dashboardRoutes } from "./routes/dashboard.ts";
import { journalRoutes } from "./routes/journal.ts";
import { planRoutes } from "./routes/plans.ts";
import { protocolRoutes } from "./routes/protocols.ts";
import { registryRoutes } from "./routes/registry.ts";
import { taskRoutes } from "./routes/tasks.ts";

/** One line for each area. */
const ROUTES: Routes[] = [
  coreRoutes,
  approvalRoutes,
  auditRoutes,
  planRoutes,
  registryRoutes,
  dashboardRoutes,
  taskRoutes,
  journalRoutes,
  protocolRoutes,
];

const HEADERS = {
  "content-security-policy":
    "default-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

/** Serves the API and the dashboard until the node stops. Returns the link that opens the dashboard. */
export async function serveApi(node: Node): Promise<string> {
  const config = node.config.dashboard;
  const token = apiToken(node.folder, config.token);
  const app = Fastify({
    bodyLimit: API_LIMITS.maxBodyBytes,
    requestTimeout: API_LIMITS.requestTimeoutMs,
    forceCloseConnections: true,
  });
  app.addHook("onRequest", async (_request, reply) => void reply.headers(HEADERS));
  guard(app, config, token);
  app.setNotFoundHandler(() => {
    throw new AkshiError("not_found", "there is no such route");
  });
  app.setErrorHandler((thrown, _request, reply) => {
    const { code, detail, httpStatus } = explain(thrown);
    return reply.code(httpStatus).send({ error: code, detail });
  });
  for (const routes of ROUTES) routes(app, node);

  try {
    await app.listen({ host: config.bind, port: config.port });
  } catch (error) {
    const cause = systemCode(error) === "EADDRINUSE" ? "the port is in use" : messageOf(error);
    throw new AkshiError(
      "conflict",
      `cannot listen on ${config.bind}:${config.port}: ${cause}. Change [dashboard] port, or set AKSHI_DASHBOARD_PORT.`,
    );
  }
  node.onStop(() => app.close());
  const { port } = app.server.address() as AddressInfo;
  node.broker.ownPorts.add(port);
  node.redactor.add(token);
  const host = { "0.0.0.0": "127.0.0.1", "::": "::1" }[config.bind] ?? config.bind;
  node.url = `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
  // A token that the operator chose is theirs to enter, and is never printed.
  return config.auth && config.token === null ? `${node.url}/#token=${token}` : node.url;
}

/** Fastify's own refusals, such as a body that is not JSON, carry a status. */
function explain(thrown: unknown): AkshiError {
  const { statusCode = 500, message } = thrown as FastifyError;
  if (statusCode >= 500) return toAkshiError(thrown);
  return new AkshiError(statusCode === 413 ? "limit_exceeded" : "invalid_argument", message);
}
