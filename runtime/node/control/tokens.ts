import * as z from "zod";
import type { Redactor } from "../../base/common/redactor.ts";
import { agentNamed, type Config } from "../../base/config/schema.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { SCOPES } from "../../base/control/scopes.ts";
import type { Database } from "../../base/store/database.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { NamedToken, NamedTokens } from "../../record/identity/named-tokens.ts";

interface Needs {
  config: Config;
  tokens: NamedTokens;
  database: Database;
  receipts: Receipts;
  redactor: Redactor;
}

const method = methodsNeeding<Needs>();

const name = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,63}$/,
    "use up to 64 letters, digits and _ . -, and start with a letter or digit",
  );

function record(
  receipts: Receipts,
  action: string,
  { name, scope, agent }: NamedToken,
  operator: string,
): void {
  receipts.append(NODE_NAME, {
    kind: "operator",
    action,
    target: name,
    outcome: "ok",
    facts: { operator, scope, agent: agent ?? undefined },
  });
}

/** No route offers these, so a token that leaks cannot make itself a successor. */
export const tokenMethods = {
  "tokens.create": method(
    z.object({ name, scope: z.enum(SCOPES), agent: z.string().optional() }),
    ({ tokens, database, receipts, redactor, config }, { name, scope, agent }, { operator }) =>
      database.durably(() => {
        const created =
          agent === undefined
            ? tokens.create(name, scope)
            : tokens.create(name, "models", agentNamed(config, agent).name);
        redactor.add(created.token);
        record(receipts, "token.create", created, operator);
        return created;
      }),
  ),

  "tokens.list": method(z.object({}), ({ tokens }) => tokens.list()),

  "tokens.revoke": method(z.object({ name }), ({ tokens, database, receipts }, { name }, { operator }) =>
    database.durably(() => {
      const revoked = tokens.revoke(name);
      record(receipts, "token.revoke", revoked, operator);
      return revoked;
    }),
  ),
};
