import { stringifySetCookie } from "cookie";
import type { FastifyInstance, FastifyReply } from "fastify";
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { validate } from "../../base/common/validate.ts";
import type { DashboardConfig } from "../../base/config/sections/dashboard.ts";
import { API, described, isSecure } from "../../base/control/route.ts";
import { type Holder, SCOPES } from "../../base/control/scopes.ts";
import { API_LIMITS } from "../../base/limits/api.ts";
import { type Credentials, CSRF_COOKIE, portCookie, SESSION_COOKIE } from "../credentials.ts";
import type { OpenRequests } from "../open-requests.ts";

const login = z.object({
  token: z.string().optional(),
  code: z.string().optional().describe("From a printed link."),
});
const session = z.object({
  csrf_token: z.string(),
  auth: z.boolean(),
  keepalive_ms: z.int(),
  scope: z.enum(SCOPES),
  token_name: z.string().nullable().describe("Null for the node's own token."),
});
export type Session = z.infer<typeof session>;

/** Empty values remove the cookies. */
function setCookies(reply: FastifyReply, value: string, csrf: string): void {
  const maxAge = value ? API_LIMITS.sessionMs / 1000 : 0;
  const options = { path: "/", sameSite: "strict", secure: isSecure(reply.request), maxAge } as const;
  reply.header("set-cookie", [
    stringifySetCookie(SESSION_COOKIE, value, { ...options, httpOnly: true }),
    stringifySetCookie(portCookie(reply.request), value, { ...options, httpOnly: true }),
    stringifySetCookie(CSRF_COOKIE, csrf, options),
  ]);
}

export function sessionRoutes(
  app: FastifyInstance,
  { auth, keepaliveMs }: DashboardConfig,
  credentials: Credentials,
  open: OpenRequests,
): void {
  const about = ({ scope, name }: Holder = credentials.admin): Session => {
    if (scope === "models")
      throw new AkshiError(
        "forbidden",
        "an agent's token opens only the model gateway. `akshi token` prints the node's.",
      );
    return { csrf_token: credentials.csrf, auth, keepalive_ms: keepaliveMs, scope, token_name: name };
  };

  app.post(
    `${API}/login`,
    described({ summary: "Exchange the token for a cookie", public: true, params: login, result: session }),
    ({ body = {} }, reply) => {
      const { token = "", code } = validate(login, body, "the request");
      if (code !== undefined && !credentials.redeem(code))
        throw new AkshiError(
          "unauthorized",
          "this link has been used or has expired. `akshi dashboard` prints a new one.",
        );
      const holder = code === undefined && auth ? credentials.holderOf(token) : credentials.admin;
      if (!holder)
        throw new AkshiError("unauthorized", "that is not this node's token. `akshi token` prints it.");
      const begun = about(holder);
      setCookies(reply, credentials.newSession(holder), credentials.csrf);
      return begun;
    },
  );
  app.get(
    `${API}/session`,
    described({ summary: "Check the login", scope: "read", result: session }),
    ({ holder }) => about(holder),
  );
  app.post(
    `${API}/logout`,
    described({ summary: "End the login, and remove its cookies", scope: "read", result: z.object({}) }),
    (request, reply) => {
      credentials.endSessions(request);
      open.review(reply);
      setCookies(reply, "", "");
      return {};
    },
  );
}
