import { stringifySetCookie } from "cookie";
import type { FastifyInstance, FastifyReply } from "fastify";
import { z } from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { validate } from "../../base/common/validate.ts";
import { API_LIMITS } from "../../base/limits/api.ts";
import type { Node } from "../../node/node.ts";
import { type Credentials, CSRF_COOKIE, portCookie, SESSION_COOKIE } from "../credentials.ts";
import { API, described, isSecure } from "../route.ts";

const login = z.object({
  token: z.string().optional(),
  code: z.string().optional().describe("From a printed link."),
});
const session = z.object({ csrf_token: z.string(), auth: z.boolean(), keepalive_ms: z.int() });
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

export function sessionRoutes(app: FastifyInstance, node: Node, credentials: Credentials): void {
  const { auth, keepaliveMs } = node.config.dashboard;
  const current: Session = { csrf_token: credentials.csrf, auth, keepalive_ms: keepaliveMs };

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
      if (code === undefined && auth && !credentials.isToken(token))
        throw new AkshiError("unauthorized", "that is not this node's token. `akshi token` prints it.");
      setCookies(reply, credentials.newSession(), credentials.csrf);
      return current;
    },
  );
  app.get(`${API}/session`, described({ summary: "Check the login", result: session }), () => current);
  app.post(
    `${API}/logout`,
    described({ summary: "Remove the cookies", result: z.object({}) }),
    (_request, reply) => {
      setCookies(reply, "", "");
      return {};
    },
  );
}
