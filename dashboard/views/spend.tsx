import type { VNode } from "preact";
import type { Statement } from "../../runtime/record/spend/report.ts";
import type { ResultOf } from "../lib/api.ts";
import { act, useResource } from "../lib/resource.ts";
import { AgentLink, Badge, Card, Empty, Loaded, Page } from "../parts/basics.tsx";
import { Budget } from "../parts/charts.tsx";
import { type Column, PagedTable, Table } from "../parts/table.tsx";

const SWITCHES = {
  spend: "Stops every paid model call and payment.",
  mutation: "Stops every action that changes something.",
};

const PERIODS: Column<Statement>[] = [
  ["Today", (one) => <Budget used={one.today_usd} limit={one.limits?.daily_budget_usd} />, "period"],
  ["This month", (one) => <Budget used={one.month_usd} limit={one.limits?.monthly_budget_usd} />, "period"],
  ["Ever", (one) => <Budget used={one.lifetime_usd} limit={one.limits?.lifetime_budget_usd} />, "period"],
];
const NODE: Column<Statement>[] = [["Account", () => "All agents together", "wide"], ...PERIODS];
const AGENTS: Column<Statement & { agent: string }>[] = [
  [
    "Agent",
    ({ agent, simulated }) => (
      <>
        <AgentLink name={agent} /> {simulated && <Badge word="simulated" />}
      </>
    ),
    "wide",
  ],
  ...PERIODS,
];

function KillSwitch({ name, on }: { name: keyof typeof SWITCHES; on: boolean }): VNode {
  const flip = (): void =>
    void act(`kill-switches/${name}`, { on: !on }, `The ${name} kill switch is ${on ? "off" : "on"}.`);
  return (
    <Card
      title={`The ${name} kill switch`}
      aside={<Badge word={on ? "on" : "off"} tone={on ? "worst" : "plain"} />}
    >
      <div class="switch">
        <p class="muted">{SWITCHES[name]}</p>
        <button
          class={on ? "" : "danger"}
          aria-label={`Turn ${on ? "off" : "on"} the ${name} kill switch`}
          onClick={flip}
        >
          Turn {on ? "off" : "on"}
        </button>
      </div>
    </Card>
  );
}

export function Spend(): VNode {
  const report = useResource<ResultOf<"spend.check">>("spend", {}, ["spend"]);
  const switches = useResource<ResultOf<"switches.read">>("kill-switches", {}, ["spend"]).data;
  return (
    <Page title="Spend">
      {switches && (
        <div class="pair">
          <KillSwitch name="spend" on={switches.spend} />
          <KillSwitch name="mutation" on={switches.mutation} />
        </div>
      )}
      <Loaded from={report}>
        {({ node, agents }) => (
          <>
            <Card title="The node">
              <Table rows={[node]} columns={NODE} keyOf={() => "node"} />
            </Card>
            <Card title="Agents">
              <PagedTable
                rows={agents
                  .filter((one) => one.limits || one.lifetime_usd > 0)
                  .sort((a, b) => b.today_usd - a.today_usd)}
                columns={AGENTS}
                keyOf={({ agent }) => agent}
              >
                <Empty title="No agent may spend">
                  A paid call needs a budget. Give an agent one with <code>[agents.spend]</code>.
                </Empty>
              </PagedTable>
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
