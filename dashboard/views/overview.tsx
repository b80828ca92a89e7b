import type { VNode } from "preact";
import { plural } from "../../runtime/base/common/strings.ts";
import type { ResultOf } from "../lib/api.ts";
import { usd, whole } from "../lib/format.ts";
import { href } from "../lib/place.ts";
import { type Resource, useResource } from "../lib/resource.ts";
import { Badge, Callout, Card, Empty, Loaded, Page, type Tone } from "../parts/basics.tsx";
import { FindingsChart, SEVERITY_ORDER } from "../parts/charts.tsx";
import { FindingList } from "../parts/finding-list.tsx";

type Summary = ResultOf<"node.overview">;
type Concern = [word: string, tone: Tone, text: string, link: string];

function total({ findings_by_hour }: Summary, severity: (typeof SEVERITY_ORDER)[number]): number {
  return findings_by_hour.reduce((sum, hour) => sum + hour[severity], 0);
}

function concernsOf(summary: Summary): Concern[] {
  const { approvals_pending: waiting, failing, failing_count, kill_switches } = summary;
  const concerns: Concern[] = [];
  if (waiting > 0)
    concerns.push([
      "needs you",
      "busy",
      `${plural(waiting, "request")} waiting for approval`,
      href("approvals"),
    ]);
  for (const { name, error } of failing)
    concerns.push(["failing", "bad", `${name}: ${error?.detail.split("\n")[0]}`, href(`agents/${name}`)]);
  if (failing_count > failing.length)
    concerns.push([
      "failing",
      "bad",
      plural(failing_count - failing.length, "more agent"),
      href("agents", { status: "error" }),
    ]);
  const serious = total(summary, "critical");
  if (serious > 0)
    concerns.push([
      "critical",
      "worst",
      `${plural(serious, "critical finding")} in the last day`,
      href("findings", { severity: "critical" }),
    ]);
  for (const [name, on] of Object.entries(kill_switches))
    if (on) concerns.push(["halted", "warn", `The ${name} kill switch is on`, href("spend")]);
  for (const route of summary.open_circuits)
    concerns.push(["model", "warn", `The route ${route} is not answering`, href("routing")]);
  for (const peer of summary.lost_peers)
    concerns.push(["peer", "warn", `The peer ${peer} is not connected`, href("peers")]);
  for (const { account, period, used_usd, budget_usd } of summary.near_budget)
    concerns.push([
      "budget",
      "warn",
      `${usd(used_usd)} of ${usd(budget_usd)} spent: the ${period} budget of ${account}`,
      href("spend"),
    ]);
  return concerns;
}

function Attention({ summary }: { summary: Summary }): VNode {
  const concerns = concernsOf(summary);
  if (concerns.length === 0 && Object.values(summary.agents).every((count) => count === 0)) {
    return (
      <Card title="Get started">
        <Empty title="This node has no agents">
          Add an <code>[[agents]]</code> entry to runtime.toml, and run <code>akshi reload</code>.
        </Empty>
      </Card>
    );
  }
  if (concerns.length === 0) {
    return (
      <Callout tone="good">
        <strong>Nothing needs you.</strong> No agent is failing, and no request is waiting.
      </Callout>
    );
  }
  return (
    <Card title="Needs attention">
      <div class="rows">
        {concerns.map(([word, tone, text, link]) => (
          <a key={text} class="concern" href={link}>
            <span class="lead">
              <Badge word={word} tone={tone} />
            </span>
            <span class="title">{text}</span>
            <span aria-hidden="true">›</span>
          </a>
        ))}
      </div>
    </Card>
  );
}

function Tiles({ summary }: { summary: Summary }): VNode {
  const { running, idle, stopped, error } = summary.agents;
  const found = SEVERITY_ORDER.reduce((sum, severity) => sum + total(summary, severity), 0);
  const serious = total(summary, "critical") + total(summary, "error");
  const tiles = [
    [
      "agents",
      "Agents",
      whole(running + idle + stopped + error),
      `${running + idle} active, ${error} failed, ${stopped} stopped`,
    ],
    ["findings", "Findings in a day", whole(found), `${whole(serious)} error or critical`],
    ["approvals", "Approvals", whole(summary.approvals_pending), "waiting for you"],
    ["spend", "Spent today", usd(summary.spent_today_usd), "since midnight UTC"],
  ] as const;
  return (
    <div class="tiles">
      {tiles.map(([view, name, figure, note]) => (
        <a key={view} class="card tile" href={href(view)}>
          <span class="muted">{name}</span>
          <strong>{figure}</strong>
          <small class="muted">{note}</small>
        </a>
      ))}
    </div>
  );
}

export function Overview({ overview }: { overview: Resource<Summary> }): VNode {
  const latest = useResource<ResultOf<"findings.read">>("findings", { latest: true, limit: 8 }, ["findings"]);
  const legend = SEVERITY_ORDER.map((name) => (
    <span key={name}>
      <i class={name} /> {name}
    </span>
  ));
  return (
    <Page title="Overview" tools={overview.data && <span class="muted">Akshi {overview.data.version}</span>}>
      <Loaded from={overview}>
        {(summary) => (
          <>
            <Tiles summary={summary} />
            <div class="pair">
              <Attention summary={summary} />
              <Card title="Findings by hour" aside={<div class="legend">{legend}</div>}>
                <FindingsChart hours={summary.findings_by_hour} since={summary.findings_since} />
              </Card>
            </div>
          </>
        )}
      </Loaded>
      <Card title="Latest findings" aside={<a href={href("findings")}>See all</a>}>
        <Loaded from={latest}>
          {({ findings }) =>
            findings.length > 0 ? (
              <FindingList findings={findings} />
            ) : (
              <Empty title="No findings yet">
                They appear here as agents report them. To triage your own logs, add an agent with{" "}
                <code>template = "log-monitor"</code>.
              </Empty>
            )
          }
        </Loaded>
      </Card>
    </Page>
  );
}
