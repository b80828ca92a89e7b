import { isoTime, type Clock } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { Events } from "../../base/common/events.ts";
import type { JsonObject } from "../../base/common/json.ts";
import { formatUsd, toUsd } from "../../base/common/money.ts";
import { PERIODS, type Economics, type Period, type SpendPolicy } from "../../base/config/sections/spend.ts";
import type { Database } from "../../base/store/database.ts";
import { denialOf, ownerOf, remainingOf, type Account, type Cost } from "./decide.ts";
import type { KillSwitches } from "./kill-switches.ts";

/** The part of an agent's config that the ledger reads. */
export interface Spender {
  name: string;
  spend: SpendPolicy | null;
}

export interface Reservation extends Cost {
  agent: Spender;
  /** The UTC day that bears the cost, even if the call ends on the next. */
  day: string;
}

/** Millionths of a dollar. Reservations count as spent. */
export interface Totals extends Record<Period, number> {
  /** Since Monday. */
  weekly: number;
  /** Reserved by calls that are under way, or that a crash cut off. */
  unsettled: number;
}

/** The name of the account that sums all agents. No agent can have it. */
export const NODE_ACCOUNT = "";
const DAY_MS = 86_400_000;

const MIGRATIONS = [
  `CREATE TABLE spend_days (
     account TEXT NOT NULL, simulated INTEGER NOT NULL, day TEXT NOT NULL,
     used INTEGER NOT NULL, unsettled INTEGER NOT NULL,
     PRIMARY KEY (account, simulated, day)) STRICT, WITHOUT ROWID;
   CREATE TABLE spend_alerts (
     account TEXT NOT NULL, period TEXT NOT NULL, budget INTEGER NOT NULL,
     PRIMARY KEY (account, period, budget)) STRICT, WITHOUT ROWID`,
];

interface Parts {
  database: Database;
  clock: Clock;
  events: Events;
  switches: KillSwitches;
  economics: Economics;
}

/**
 * What each agent has spent, by UTC day. A call's worst case is on disk before the call starts and is
 * given back only when its real cost is known, so neither parallel calls nor a crash can overspend.
 */
export class Ledger {
  readonly #parts: Parts;
  readonly #open = new WeakSet<Reservation>();

  constructor(parts: Parts) {
    parts.database.migrate("spend", MIGRATIONS);
    this.#parts = parts;
  }

  /** Throws the denial that the limits give this cost. Changes nothing. */
  check(agent: Spender, cost: Cost): void {
    assertAmount(cost.worstCaseMicroUsd);
    if (this.#parts.switches.isOn("spend")) {
      throw new AkshiError(
        "kill_switch_on",
        "paid calls are stopped. To resume: akshi kill-switch spend off",
      );
    }
    if (!agent.spend) {
      throw new AkshiError(
        "no_budget_configured",
        `agent "${agent.name}" has no budget for paid calls. To give it one, add [agents.spend] with daily_budget_usd = 1.00`,
      );
    }
    for (const account of this.#accounts(agent)) {
      const denial = denialOf(account, cost);
      if (denial) throw denial;
    }
  }

  /** Throws the denial, or holds the worst case. In simulation mode it counts the cost and refuses the call. */
  reserve(agent: Spender, cost: Cost): Reservation {
    const reservation = { ...cost, agent, day: dayOf(this.#parts.clock()) };
    const amount = cost.worstCaseMicroUsd;
    const simulated = this.simulates(agent);
    this.#parts.database.durably(() => {
      this.check(agent, cost);
      this.#add(reservation, amount, simulated ? 0 : amount);
    });
    if (simulated) {
      throw new AkshiError(
        "policy_denied",
        `simulation_mode is on, so this call was counted at ${formatUsd(amount)} and not made. To make paid calls, set simulation_mode = false`,
      );
    }
    this.#open.add(reservation);
    return reservation;
  }

  /** Replaces the worst case by the real cost. Returns the facts for the receipt. */
  settle(reservation: Reservation, spentMicroUsd: number): JsonObject {
    assertAmount(spentMicroUsd);
    if (!this.#open.delete(reservation))
      throw new AkshiError("internal_error", "a reservation was settled twice");
    const { database, events } = this.#parts;
    const { agent, rail, worstCaseMicroUsd: reserved } = reservation;
    return database.transaction(() => {
      this.#add(reservation, spentMicroUsd - reserved, -reserved);
      const accounts = this.#accounts(agent);
      const facts = {
        rail,
        reserved_micro_usd: reserved,
        amount_micro_usd: spentMicroUsd,
        budget_remaining_micro_usd: remainingOf(accounts),
      };
      database.afterCommit(() => events.emit("spend", { agent: agent.name, ...facts }));
      for (const account of accounts) this.#alert(account, agent);
      return facts;
    });
  }

  simulates(agent: Spender): boolean {
    return (agent.spend?.simulation ?? false) || this.#parts.economics.policy.simulation;
  }

  /** What the agent may still spend, by the tightest of its own and the node's budgets. Null is unlimited. */
  remaining(agent: Spender): number | null {
    return agent.spend ? remainingOf(this.#accounts(agent)) : 0;
  }

  /** `account` is an agent's name or `NODE_ACCOUNT`. Simulated spend is kept apart from real spend. */
  totals(account: string, simulated = false): Totals {
    const now = this.#parts.clock();
    const today = dayOf(now);
    const monday = dayOf(now - ((new Date(now).getUTCDay() + 6) % 7) * DAY_MS);
    return this.#parts.database
      .sql<Totals>(
        `SELECT total(used) FILTER (WHERE day = :today) AS daily,
                total(used) FILTER (WHERE day BETWEEN :monday AND :today) AS weekly,
                total(used) FILTER (WHERE substr(day, 1, 7) = substr(:today, 1, 7)) AS monthly,
                total(used) AS lifetime, total(unsettled) AS unsettled
         FROM spend_days WHERE account = :account AND simulated = :simulated`,
      )
      .get({ account, simulated: Number(simulated), today, monday }) as Totals;
  }

  #accounts(agent: Spender): Account[] {
    const simulated = this.simulates(agent);
    return [agent, { name: NODE_ACCOUNT, spend: this.#parts.economics.policy }].flatMap(({ name, spend }) =>
      spend ? [{ name, policy: spend, used: this.totals(name, simulated) }] : [],
    );
  }

  #add({ agent, day }: Reservation, used: number, unsettled: number): void {
    const add = this.#parts.database.sql(
      `INSERT INTO spend_days VALUES (?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET used = used + excluded.used, unsettled = unsettled + excluded.unsettled`,
    );
    for (const account of [agent.name, NODE_ACCOUNT]) {
      add.run(account, Number(this.simulates(agent)), day, used, unsettled);
    }
  }

  /** Warns once for each budget and period, across restarts. */
  #alert(account: Account, agent: Spender): void {
    const { database, events, clock } = this.#parts;
    const { policy, used, name } = account;
    const today = dayOf(clock());
    const current = { daily: today, monthly: today.slice(0, 7), lifetime: "lifetime" };
    for (const period of PERIODS) {
      const budget = policy.budgets[period];
      if (budget === null || policy.alertPercent === 0 || used[period] * 100 < budget * policy.alertPercent)
        continue;
      const note = database.sql("INSERT OR IGNORE INTO spend_alerts VALUES (?, ?, ?)");
      if (note.run(name, current[period], budget).changes === 0) continue;
      const alert = {
        agent: agent.name,
        period,
        used_usd: toUsd(used[period]),
        budget_usd: toUsd(budget),
        message: `${ownerOf(account)} has used ${formatUsd(used[period])} of its ${period} budget of ${formatUsd(budget)}`,
      };
      database.afterCommit(() => events.emit("spend_alert", alert));
    }
  }
}

function dayOf(ms: number): string {
  return isoTime(ms).slice(0, 10);
}

function assertAmount(microUsd: number): void {
  if (!Number.isSafeInteger(microUsd) || microUsd < 0) {
    throw new AkshiError("invalid_argument", `${microUsd} is not a whole number of millionths of a dollar`);
  }
}

declare module "../../base/common/events.ts" {
  interface EventTypes {
    /** With the other facts of the call's receipt. */
    spend: { agent: string; amount_micro_usd: number };
    spend_alert: { agent: string; period: string; used_usd: number; budget_usd: number; message: string };
  }
}
