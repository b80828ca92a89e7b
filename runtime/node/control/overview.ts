import * as z from "zod";
import { isoTime, type Clock } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { buildInfo } from "../../base/common/install.ts";
import { SEVERITIES } from "../../base/common/levels.ts";
import type { Config } from "../../base/config/schema.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import type { Database } from "../../base/store/database.ts";
import { countByHour, groupFindings } from "../../base/store/finding-summaries.ts";
import type { Approvals } from "../../engine/gate/approvals.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { Identity } from "../../record/identity/identity.ts";
import type { KillSwitches } from "../../record/spend/kill-switches.ts";
import { NODE_ACCOUNT, type Ledger } from "../../record/spend/ledger.ts";
import { statementOf } from "../../record/spend/report.ts";
import type { Router } from "../../services/inference/router.ts";
import type { Mesh } from "../../services/mesh/mesh.ts";
import type { Presence } from "../options.ts";

interface Needs {
  config: Config;
  clock: Clock;
  database: Database;
  identity: Identity;
  supervisor: Supervisor;
  ledger: Ledger;
  approvals: Approvals;
  switches: KillSwitches;
  router: Router;
  mesh: Mesh;
  presence: Presence;
}

const method = methodsNeeding<Needs>();

const HOUR_MS = 3_600_000;
/** How many of each kind of trouble the overview names. It counts them all. */
const NAMED = 5;
const NEAR_BUDGET = 0.8;

function nearBudget({
  config,
  ledger,
}: Needs): { account: string; period: string; used_usd: number; budget_usd: number }[] {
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
      agents: node.supervisor.countByState(),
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
  "dashboard.link": method(z.object({}), ({ presence: { loginLink } }) => {
    if (loginLink) return { link: loginLink() };
    throw new AkshiError("not_running", "this node serves no dashboard. Start one with `akshi run`.");
  }),
};
