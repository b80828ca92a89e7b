import fc from "fast-check";
import { expect, test } from "vitest";
import { Events } from "../../../runtime/base/common/events.ts";
import { Scope } from "../../../runtime/base/config/scope.ts";
import { resolveAgentSpend, resolveEconomics } from "../../../runtime/base/config/sections/spend.ts";
import { KillSwitches } from "../../../runtime/record/spend/kill-switches.ts";
import { Ledger } from "../../../runtime/record/spend/ledger.ts";
import { Database } from "../../../runtime/base/store/database.ts";

const scope = new Scope("/", {});
const agentWith = (spend, name = "a") => ({ name, spend: resolveAgentSpend({ spend }, scope) });
const cents = (amount: number, rail = "inference") => ({ rail, worstCaseMicroUsd: amount * 10_000 });

function open({ database = new Database(":memory:"), economics = {}, env = {}, clock = () => 0 } = {}) {
  const events = new Events();
  const alerts = [];
  events.subscribe(({ type, data }) => type === "spend_alert" && alerts.push(data.message));
  const switches = new KillSwitches({ database, events, env });
  const ledger = new Ledger({
    database,
    clock,
    events,
    switches,
    economics: resolveEconomics(economics, scope),
  });
  const pay = (agent, amount) => ledger.settle(ledger.reserve(agent, cents(amount)), amount * 10_000);
  return { database, switches, ledger, alerts, pay };
}

test.each([
  [undefined, "no_budget_configured", "[agents.spend]"],
  [{ per_action_limit: 0.29 }, "per_action_limit_exceeded", "per_inference_max_usd"],
  [{ allowed_rails: ["l402"] }, "rail_not_allowed", 'allowed_rails = ["l402","inference"]'],
  [{ daily_budget_usd: 0.29 }, "budget_exceeded", "daily_budget_usd"],
  [{ monthly_budget_usd: 0.29 }, "budget_exceeded", "monthly_budget_usd"],
  [{ budget_cap: 0.29 }, "budget_exceeded", "lifetime_budget_usd"],
])("%j denies 30 cents as %s, and names the line to change", (spend, code, line) => {
  const { ledger } = open();
  expect(() => ledger.reserve(agentWith(spend), cents(30))).toThrow(
    expect.objectContaining({ code, detail: expect.stringContaining(line) }),
  );
  expect(ledger.totals("a").lifetime).toBe(0);
});

test("no order of calls, settlements and restarts passes the budget", () => {
  const agent = agentWith({ daily_budget_usd: 1 });
  const moves = fc.array(fc.oneof(fc.constantFrom("call", "call", "restart"), fc.nat(30)), {
    maxLength: 60,
    size: "max",
  });
  const property = fc.property(moves, (script) => {
    let node = open();
    let underWay = [];
    let billed = 0;
    for (const move of script) {
      if (move === "restart") [node, underWay] = [open({ database: node.database }), []];
      else if (move === "call" && billed + 30 > 100)
        expect(() => node.ledger.reserve(agent, cents(30))).toThrow("budget_exceeded");
      else if (move === "call") {
        underWay.push(node.ledger.reserve(agent, cents(30)));
        billed += 30;
      } else if (underWay.length > 0) {
        node.ledger.settle(underWay.shift(), move * 10_000);
        billed -= 30 - move;
      }
      expect(node.ledger.totals("a").daily).toBe(billed * 10_000);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 60 });
});

test("days and months turn in UTC, and a call belongs to the day on which it began", () => {
  let now = Date.parse("2027-03-31T23:59:59Z");
  const { ledger, pay } = open({ clock: () => now });
  const agent = agentWith({ daily_budget_usd: 1, lifetime_budget_usd: 1.5 });
  const late = ledger.reserve(agent, cents(100));
  now += 1000;
  ledger.settle(late, 600_000);
  expect(ledger.totals("a")).toEqual({
    daily: 0,
    weekly: 600_000,
    monthly: 0,
    lifetime: 600_000,
    unsettled: 0,
  });
  expect(pay(agent, 80)).toMatchObject({ amount_micro_usd: 800_000, budget_remaining_micro_usd: 100_000 });
  expect(() => ledger.settle(late, 0)).toThrow("settled twice");
});

test("the node's budget covers all agents together", () => {
  const { pay } = open({ economics: { daily_budget_usd: 1 } });
  pay(agentWith({}, "a"), 60);
  expect(() => pay(agentWith({}, "b"), 60)).toThrow(/budget_exceeded.*\[economics\]/);
});

test("an alert comes once a period, even across a restart", () => {
  const agent = agentWith({ daily_budget_usd: 1 });
  const node = open();
  for (const amount of [79, 1, 1]) node.pay(agent, amount);
  const restarted = open({ database: node.database });
  restarted.pay(agent, 1);
  expect([...node.alerts, ...restarted.alerts]).toEqual([
    'agent "a" has used $0.80 of its daily budget of $1.00',
  ]);
});

test("simulation counts apart from real money, and lets no call through", () => {
  const { ledger } = open();
  const agent = agentWith({ daily_budget_usd: 0.5, simulation_mode: true });
  expect(() => ledger.reserve(agent, cents(30))).toThrow("counted at $0.30 and not made");
  expect(() => ledger.reserve(agent, cents(30))).toThrow("budget_exceeded");
  expect([ledger.totals("a", true).daily, ledger.totals("a").daily]).toEqual([300_000, 0]);
});

test("the kill switch persists, and its variable lasts for one run", () => {
  const { database, switches } = open();
  switches.set("spend", true);
  expect(() => open({ database }).pay(agentWith({}), 1)).toThrow("kill_switch_on");
  switches.set("spend", false);
  const env = { AKSHI_SPEND_KILL_SWITCH: "ture", AKSHI_MUTATION_KILL_SWITCH: "false" };
  expect(open({ database, env }).switches.states()).toEqual({ spend: true, mutation: false });
  expect(open({ database }).switches.isOn("spend")).toBe(false);
});

test.each([-1, 0.5, NaN, Infinity])("%d is no amount", (worstCaseMicroUsd) => {
  expect(() => open().ledger.reserve(agentWith({}), { rail: "l402", worstCaseMicroUsd })).toThrow(
    "invalid_argument",
  );
});
