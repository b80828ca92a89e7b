import { z } from "zod";
import { isoTime } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { buildInfo } from "../../base/common/install.ts";
import { SEVERITIES } from "../../base/common/levels.ts";
import { statementOf } from "../../record/spend/report.ts";
import { NODE_ACCOUNT } from "../../record/spend/ledger.ts";
import { countByHour, groupFindings } from "../../base/store/finding-summaries.ts";
import type { AgentState } from "../../engine/supervisor/agent.ts";
import type { Parts } from "../compose.ts";
import { method } from "./method.ts";

const HOUR_MS = 3_600_000;
/** How many of each kind of trouble the overview names. It counts them all. */
const NAMED = 5;
const NEAR_BUDGET = 0.8;

export function agentsByState({ supervisor }: Parts): Record<AgentState, number> {
  const counts = { running: 0, idle: 0, stopped: 0, error: 0 };
  for (const { state } of supervisor.agents) counts[state]++;
  return counts;
}

function nearBudget({
  config,
  ledger,
}: Parts): { account: string; period: string; used_usd: number; budget_usd: number }[] {
  const accounts = [{ name: NODE_ACCOUNT, spend: config.economics.policy }, ...config.agents];
  return accounts
    .filter(({ spend }) => spend)
    .flatMap((spender) => {
      const { today_usd, month_usd, lifetime_usd, limits } = statementOf(ledger, spender);
      const account = spender.name === NODE_ACCOUNT ? "the node" : spender.name;
      return [
        { account, period: "daily", used_usd: today_usd, budget_usd: limits?.daily_budget_usd ?? 0 },
        { account, period: "monthly", used_usd: month_usd, budget_usd: limits?.monthly_budget_usd ?? 0 },
        { account, period: "lifetime", used_usd: lifetime_usd, budget_usd: limits?.lifetime_budget_usd ?? 0 },
      ].filter(({ used_usd, budget_usd }) => budget_usd > 0 && used_usd >= budget_usd * NEAR_BUDGET);
    });
}

export const overviewMethods = {
  "node.overview": method(z.object({}), (node) => {
    const firstHour = (Math.floor(node.clock() / HOUR_MS) - 23) * HOUR_MS;
    const failing = node.supervisor.agents.filter(({ error, state }) => error && state !== "stopped");
    return {
      name: node.config.name,
      did: node.identity.node.did,
      version: buildInfo().version,
      agents: agentsByState(node),
      failing_count: failing.length,
      failing: failing.slice(0, NAMED).map((agent) => agent.status()),
      approvals_pending: node.approvals.store.pending().length,
      kill_switches: node.switches.states(),
      open_circuits: node.router
        .status()
        .flatMap(({ route, circuit }) => (circuit === "closed" ? [] : route)),
      lost_peers: node.config.mesh.enabled
        ? node.mesh
            .status()
            .peers.flatMap(({ name, state }) => (state === "connected" ? [] : name))
            .slice(0, NAMED)
        : [],
      near_budget: nearBudget(node).slice(0, NAMED),
      spent_today_usd: statementOf(node.ledger, { name: NODE_ACCOUNT, spend: node.config.economics.policy })
        .today_usd,
      findings_since: isoTime(firstHour),
      findings_by_hour: countByHour(node.database, firstHour, 24),
    };
  }),

  "findings.groups": method(
    z.object({
      by: z.enum(["agent", "source"]).default("agent"),
      agent: z.string().optional(),
      severity: z.enum(SEVERITIES).optional(),
      search: z.string().max(1000).optional(),
    }),
    ({ database }, { by, ...filter }) => groupFindings(database, by, filter),
  ),

  /** For the socket only: whoever has the link is logged in. */
  "dashboard.link": method(z.object({}), ({ loginLink }) => {
    if (loginLink) return { link: loginLink() };
    throw new AkshiError("not_running", "this node serves no dashboard. Start one with `akshi run`.");
  }),
};
