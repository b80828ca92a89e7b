import { Argument, InvalidArgumentError, type Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult } from "../../base/command/output.ts";
import { withNode } from "../../base/command/reach.ts";
import { formatUsd, toMicroUsd } from "../../base/common/money.ts";
import { SWITCH_NAMES, type SwitchName } from "../../record/spend/kill-switches.ts";
import type { Statement } from "../../record/spend/report.ts";

export function register(program: Command): void {
  const spend = program
    .command("spend")
    .description("Show what agents have spent, or try a cost against a budget");
  spend
    .command("check", { isDefault: true })
    .description("Show spend against the budgets")
    .option("--agent <name>", "only this agent")
    .action(action(check));
  spend
    .command("simulate")
    .description("Say whether a paid call would be allowed now; spends nothing, and exits 1 if not")
    .requiredOption("--agent <name>", "the agent that would pay")
    .requiredOption("--amount <usd>", "the cost in US dollars", dollars)
    .option("--rail <rail>", "the way of paying", "inference")
    .action(action(simulate));

  program
    .command("kill-switch")
    .description("Stop or resume all paid calls, or all calls that change something")
    .addArgument(new Argument("[switch]").choices(SWITCH_NAMES))
    .addArgument(new Argument("[state]", "leave it out to see the switches").choices(["on", "off"]))
    .action(action(killSwitch));
}

function dollars(text: string): number {
  if (!/^\$?(\d+\.?\d*|\.\d+)$/.test(text))
    throw new InvalidArgumentError("It must be US dollars, such as 0.25.");
  return Number(text.replace("$", ""));
}

const usd = (amount: number): string => formatUsd(toMicroUsd(amount));

function formatStatement(title: string, { limits, ...spent }: Statement): string {
  const against = (amount: number, budget?: number | null): string =>
    usd(amount) + (budget ? ` / ${usd(budget)}` : "");
  return [
    title + (spent.simulated ? " (simulated)" : limits ? "" : " (no budget, so no paid calls)"),
    `  Today: ${against(spent.today_usd, limits?.daily_budget_usd)}`,
    `  This week: ${usd(spent.week_usd)}`,
    `  This month: ${against(spent.month_usd, limits?.monthly_budget_usd)}`,
    `  Lifetime: ${against(spent.lifetime_usd, limits?.lifetime_budget_usd)}`,
    ...(spent.unsettled_usd
      ? [`  Of that, reserved by calls under way or cut off by a crash: ${usd(spent.unsettled_usd)}`]
      : []),
  ].join("\n");
}

async function check(options: Globals & { agent?: string }): Promise<void> {
  const report = await withNode(options, (node) => node.call("spend.check", { agent: options.agent }));
  printResult(options, report, ({ agents, node, kill_switch }) =>
    [
      ...agents.map((statement) => formatStatement(`Agent: ${statement.agent}`, statement)),
      ...(options.agent === undefined ? [formatStatement("All agents", node)] : []),
      ...(kill_switch ? ["The spend kill switch is on."] : []),
    ].join("\n\n"),
  );
}

async function simulate(options: Globals & { agent: string; amount: number; rail: string }): Promise<void> {
  const { agent, amount, rail } = options;
  const result = await withNode(options, (node) =>
    node.call("spend.simulate", { agent, amount_usd: amount, rail }),
  );
  if (!result.allowed) process.exitCode = 1;
  printResult(options, result, ({ error, remaining_usd: left }) => {
    if (error) return `Denied (${error.code}): ${error.detail}`;
    return `Allowed: ${usd(amount)} by ${rail}${left === null ? ", with no budget to limit it" : `, of ${usd(left)} that is left`}.`;
  });
}

async function killSwitch(options: Globals, name?: SwitchName, state?: "on" | "off"): Promise<void> {
  const states = await withNode(options, (node) =>
    name && state ? node.call("switches.set", { name, on: state === "on" }) : node.call("switches.read", {}),
  );
  printResult(options, states, () =>
    SWITCH_NAMES.map((one) => `${one} kill switch: ${states[one] ? "on" : "off"}`).join("\n"),
  );
}
