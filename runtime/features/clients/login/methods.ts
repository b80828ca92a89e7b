/** They carry secrets, so they are for the socket alone. */
import * as z from "zod";
import { isObject } from "../../../base/common/json.ts";
import { NODE_NAME } from "../../../base/config/sections/agent.ts";
import { methodsNeeding } from "../../../base/control/method.ts";
import type { Receipts } from "../../../record/audit/receipts.ts";
import type { Login, Logins } from "../../../services/broker/logins.ts";

const method = methodsNeeding<{ logins: Logins; receipts: Receipts }>();

export const loginMethods = {
  /** What the last login learnt, and the secrets that the server's `oauth` table names. */
  "logins.begin": method(
    z.object({ key: z.string(), written: z.array(z.string()) }),
    ({ logins }, { key, written }) => ({
      details: logins.get(key).details ?? {},
      secrets: written.map((one) => logins.secret(one)),
    }),
  ),

  /** With no `login`, it removes one. */
  "logins.set": method(
    z.object({ key: z.string(), server: z.string(), login: z.custom<Login>(isObject).optional() }),
    async ({ logins, receipts }, { key, server, login }, { operator }) => {
      await logins.settle();
      await logins.set(key, login);
      const action = login ? "mcp.login" : "mcp.logout";
      receipts.append(NODE_NAME, {
        kind: "operator",
        action,
        target: server,
        outcome: "ok",
        facts: { operator },
      });
    },
  ),
};
