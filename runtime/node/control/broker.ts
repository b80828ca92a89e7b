import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { credentialFault } from "../../base/config/sections/endpoints.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import type { Database } from "../../base/store/database.ts";
import type { Approvals } from "../../engine/gate/approvals.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Broker } from "../../services/broker/broker.ts";
import type { Grants } from "../../services/broker/grants.ts";
import type { Vault } from "../../services/broker/vault.ts";

interface Needs {
  supervisor: Supervisor;
  approvals: Approvals;
  grants: Grants;
  broker: Broker;
  vault: Vault;
  database: Database;
  receipts: Receipts;
  events: Events;
}

const method = methodsNeeding<Needs>();

const secretName = z
  .string()
  .regex(/^[A-Za-z0-9][\w.-]{0,127}$/, "a name has up to 128 letters, digits and _ . -");
const grant = z.object({ agent: z.string(), domain: z.string() });

const changeGrant = (status: "active" | "revoked") =>
  method(
    grant,
    (
      { supervisor, grants, broker, database, receipts, events, approvals },
      { agent, domain },
      { operator },
    ) => {
      database.durably(() => {
        grants.change(supervisor.member(agent).agent.config, domain, status);
        const action = status === "revoked" ? "grant.revoke" : "grant.restore";
        receipts.append(agent, {
          kind: "operator",
          action,
          target: domain,
          outcome: "ok",
          facts: { operator },
        });
      });
      if (status === "revoked") broker.hangUp(agent, domain);
      approvals.reconsider("a revoked grant");
      events.emit("grant_change", { agent, domain, status });
      return { agent, domain, status };
    },
  );

export const brokerMethods = {
  "grants.list": method(z.object({}), ({ grants, supervisor }) =>
    grants.list(supervisor.agents.map(({ config }) => config)),
  ),
  "grants.revoke": changeGrant("revoked"),
  "grants.restore": changeGrant("active"),

  "secrets.list": method(z.object({}), ({ vault }) => vault.list()),

  "secrets.set": method(
    z.object({ name: secretName, value: z.string() }),
    async ({ vault, receipts }, { name, value }, { operator }) => {
      const fault = credentialFault(value);
      if (fault)
        throw new AkshiError(
          "invalid_argument",
          `the value ${value ? fault : "is empty"}. Nothing was stored.`,
        );
      await vault.set("secrets", name, value);
      receipts.append(NODE_NAME, {
        kind: "operator",
        action: "secret.set",
        target: name,
        outcome: "ok",
        facts: { operator },
      });
      return { name };
    },
  ),

  "secrets.remove": method(
    z.object({ name: z.string() }),
    async ({ vault, receipts }, { name }, { operator }) => {
      if (vault.get("secrets", name) === undefined) {
        throw new AkshiError(
          "not_found",
          `the vault has no secret named ${JSON.stringify(name)}. See \`akshi secret list\`.`,
        );
      }
      await vault.set("secrets", name, undefined);
      receipts.append(NODE_NAME, {
        kind: "operator",
        action: "secret.remove",
        target: name,
        outcome: "ok",
        facts: { operator },
      });
      return { name };
    },
  ),
};

declare module "../../base/common/events.ts" {
  interface EventTypes {
    grant_change: { agent: string; domain: string; status: "active" | "revoked" };
  }
}
