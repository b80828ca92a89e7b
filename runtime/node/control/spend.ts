import * as z from "zod";
import { toMicroUsd } from "../../base/common/money.ts";
import type { Config } from "../../base/config/schema.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { SPEND_LIMITS } from "../../base/limits/spend.ts";
import type { Logs } from "../../base/store/logs.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import { SWITCH_NAMES, switchStatement, type KillSwitches } from "../../record/spend/kill-switches.ts";
import { NODE_ACCOUNT, type Ledger } from "../../record/spend/ledger.ts";
import { simulate, statementOf } from "../../record/spend/report.ts";

interface Needs {
  config: Config;
  ledger: Ledger;
  supervisor: Supervisor;
  switches: KillSwitches;
  receipts: Receipts;
  logs: Logs;
}

const method = methodsNeeding<Needs>();

const agent = z.string();

export const spendMethods = {
  "spend.check": method(
    z.object({ agent: agent.optional() }),
    ({ config, ledger, supervisor, switches }, query) => {
      const agents =
        query.agent === undefined ? config.agents : [supervisor.member(query.agent).agent.config];
      return {
        agents: agents.map((one) => ({ agent: one.name, ...statementOf(ledger, one) })),
        node: statementOf(ledger, { name: NODE_ACCOUNT, spend: config.economics.policy }),
        kill_switch: switches.isOn("spend"),
      };
    },
  ),

  "spend.simulate": method(
    z.object({
      agent,
      amount_usd: z.number().min(0).max(SPEND_LIMITS.maxUsd),
      rail: z.string().min(1).max(256),
    }),
    ({ ledger, supervisor }, query) =>
      simulate(ledger, supervisor.member(query.agent).agent.config, {
        rail: query.rail,
        worstCaseMicroUsd: toMicroUsd(query.amount_usd),
      }),
  ),

  "switches.read": method(z.object({}), ({ switches }) => switches.states()),

  "switches.set": method(
    z.object({ name: z.enum(SWITCH_NAMES), on: z.boolean() }),
    (node, { name, on }, client) => {
      node.switches.set(name, on);
      node.receipts.append(NODE_NAME, switchStatement(name, on, client.operator));
      node.logs.write(
        NODE_NAME,
        "warn",
        `${client.operator} turned the ${name} kill switch ${on ? "on" : "off"}`,
      );
      return node.switches.states();
    },
  ),
};
