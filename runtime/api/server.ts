import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { createSecureContext } from "node:tls";
import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply } from "fastify";
import { AkshiError, messageOf, systemCode, toAkshiError } from "../base/common/errors.ts";
import { checkDepth, withDigits } from "../base/common/json.ts";
import type { DashboardConfig } from "../base/config/sections/dashboard.ts";
import { API, type Routes } from "../base/control/route.ts";
import { API_LIMITS } from "../base/limits/api.ts";
import type { Node } from "../node/node.ts";
import { apiToken } from "../record/identity/token.ts";
import { Credentials } from "./credentials.ts";
import { guard } from "./guard.ts";
import { History } from "./history.ts";
import { OpenRequests } from "./open-requests.ts";
import { agentRoutes } from "./routes/agents.ts";
import { approvalRoutes } from "./routes/approvals.ts";
import { auditRoutes } from "./routes/audit.ts";
import { coreRoutes } from "./routes/core.ts";
import { dashboardRoutes } from "./routes/dashboard.ts";
import { journalRoutes } from "./routes/journal.ts";
import { openApiRoutes } from "./routes/openapi.ts";
import { protocolRoutes } from "./routes/protocols.ts";
import { sessionRoutes } from "./routes/session.ts";
import { taskRoutes } from "./routes/tasks.ts";
import { Sessions } from "./sessions.ts";

/** One line for each area. */
const ROUTES: Routes<Node["parts"]>[] = [
  coreRoutes,
  agentRoutes,
  approvalRoutes,
  auditRoutes,
  dashboardRoutes,
  taskRoutes,
  journalRoutes,
  protocolRoutes,
];

/** More than any route puts around a task's input or a step's arguments. */
const WRAPPING_LEVELS = 8;

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; frame-ancestors 'none'; form-action 'none'; require-trusted-types-for 'script'",
  "cross-origin-opener-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

/** Serves the API and the dashboard until the node stops. Returns the link that opens the dashboard. */
export async function serveApi({ parts: node, methods, features }: Node): Promise<string> {
  const config = node.config.dashboard;
  const token = apiToken(node.folder, config.token);
  const { tokens, redactor, receipts, clock } = node;
  const sessions = new Sessions(node.database, clock);
  const credentials = new Credentials(token, {
    signer: node.identity.node,
    tokens,
    sessions,
    redactor,
    clock,
  });
  const open = new OpenRequests();
  node.onStop(() => open.close());
  node.events.subscribe(({ type }) => void (type === "token_revoked" && open.review()));
  const app = createApp(config);
  app.decorate("methods", methods);
  app.decorate("streams", { open: 0, keepaliveMs: config.keepaliveMs });
  app.decorate("history", new History(node.events));
  guard(app, config, { credentials, open, receipts });
  openApiRoutes(app, node);
  for (const feature of features) await feature.routes?.(app);
  sessionRoutes(app, config, credentials, open);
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
  const url = `${config.tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${port}`;
  node.presence.url = url;
  // A browser sends no fragment to any server or proxy.
  node.presence.loginLink = () => (config.auth ? `${url}/#login=${credentials.newCode()}` : url);
  // Whoever chose a token has it, and the output of their node may well be a log.
  return config.token === null ? node.presence.loginLink() : url;
}

function createApp({ tls }: DashboardConfig): FastifyInstance {
  const app: FastifyInstance = Fastify({
    https: tls && readCertificate(tls),
    bodyLimit: API_LIMITS.maxBodyBytes,
    requestTimeout: API_LIMITS.requestTimeoutMs,
    forceCloseConnections: true,
    routerOptions: { maxParamLength: 1024 },
    frameworkErrors: (thrown, _request, reply) =>
      void refuse(thrown, (reply as FastifyReply).headers(HEADERS)),
  });
  app.addHook("onRequest", async (_request, reply) => void reply.headers(HEADERS));
  // Many clients name the type on a POST that has no body.
  const parse = app.getDefaultJsonParser("error", "error");
  app.addContentTypeParser<string>("application/json", { parseAs: "string" }, (request, body, done) =>
    body === ""
      ? done(null, undefined)
      : parse(request, body, (error, parsed) => done(error, error ? undefined : withDigits(body, parsed))),
  );
  app.addHook("preValidation", async ({ body }) => checkDepth(body, "the body", WRAPPING_LEVELS));
  app.setNotFoundHandler(({ method, url }) => {
    throw noSuchRoute(app, method, url.split("?")[0] ?? "");
  });
  app.setErrorHandler((thrown, _request, reply) => refuse(thrown, reply));
  return app;
}

/** Names the usual slips: the wrong method, and a path without its prefix. */
function noSuchRoute(app: FastifyInstance, method: string, path: string): AkshiError {
  for (const url of [path, API + path]) {
    const meant = [method, "GET", "POST"].find((other) => app.findRoute({ method: other, url }));
    if (meant) return new AkshiError("not_found", `there is no such route. Did you mean ${meant} ${url}?`);
  }
  return new AkshiError("not_found", "there is no such route. /api/v1/openapi.json lists them.");
}

function readCertificate({ certFile, keyFile }: NonNullable<DashboardConfig["tls"]>): {
  cert: Buffer;
  key: Buffer;
} {
  try {
    const pair = { cert: readFileSync(certFile), key: readFileSync(keyFile) };
    createSecureContext(pair);
    return pair;
  } catch (error) {
    throw new AkshiError(
      "invalid_config",
      `[dashboard] tls_cert and tls_key must be a PEM certificate and its key (${messageOf(error)})`,
    );
  }
}

function refuse(thrown: unknown, reply: FastifyReply): FastifyReply {
  const { code, detail, httpStatus } = explain(thrown);
  // Hanging up on a client that is still sending loses it this answer. The rest of its body is discarded.
  reply.removeHeader("connection");
  return reply.code(httpStatus).type("application/json").send({ error: code, detail });
}

/** Fastify's own refusals, such as a body that is not JSON, carry a status. */
function explain(thrown: unknown): AkshiError {
  const { statusCode = 500, message } = thrown as FastifyError;
  if (statusCode >= 500) return toAkshiError(thrown);
  if (statusCode === 415)
    return new AkshiError("invalid_argument", "send the body as JSON, with `Content-Type: application/json`");
  if (statusCode !== 413) return new AkshiError("invalid_argument", message);
  return new AkshiError(
    "limit_exceeded",
    `the body is over ${API_LIMITS.maxBodyBytes} bytes. Send less at a time.`,
  );
}
