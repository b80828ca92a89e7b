import { z } from "zod";
import { SPEND_LIMITS } from "../../base/limits/spend.ts";
import { toMicroUsd } from "../../base/common/money.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { SWITCH_NAMES, switchStatement } from "../../record/spend/kill-switches.ts";
import { NODE_ACCOUNT } from "../../record/spend/ledger.ts";
import { simulate, statementOf } from "../../record/spend/report.ts";
import { method } from "./method.ts";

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
