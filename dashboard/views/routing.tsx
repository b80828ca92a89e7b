import type { VNode } from "preact";
import type { ResultOf } from "../lib/api.ts";
import { compact, duration, NOTHING, whole } from "../lib/format.ts";
import type { Place } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { Badge, Card, Empty, Loaded, Page, TraceLink, When } from "../parts/basics.tsx";
import { Applied, OnlyAgent } from "../parts/filters.tsx";
import { type Column, PagedTable, Table } from "../parts/table.tsx";

type Report = ResultOf<"routing.read">;
type Decision = Report["decisions"][number];

const ROUTES: Column<Report["routes"][number]>[] = [
  [
    "Route",
    ({ route, model, local }) => (
      <>
        <b>{route}</b>{" "}
        <span class="muted">
          {model}, {local ? "local" : "cloud"}
        </span>
      </>
    ),
    "wide",
  ],
  [
    "Health",
    ({ circuit }) =>
      circuit === "closed" ? <Badge word="ok" /> : <Badge word={`breaker ${circuit}`} tone="bad" />,
  ],
  ["Requests", ({ requests }) => whole(requests), "number"],
  ["Failures", ({ failures }) => whole(failures), "number"],
  ["Mean time", ({ ms, requests }) => duration(requests > 0 ? ms / requests : null), "number"],
  [
    "Tokens in / out",
    (route) => `${compact(route.input_tokens)} / ${compact(route.output_tokens)}`,
    "number minor",
  ],
];

function Reason({ decision: { reason, features, attempts } }: { decision: Decision }): VNode {
  const weighed = Object.entries(features ?? {}).filter(([, value]) => value !== 0);
  return (
    <>
      {reason}
      <small class="muted">
        {weighed.map(([name, value]) => `${name.replaceAll("_", " ")}\u00a0${value.toFixed(2)}`).join(", ")}
      </small>
      {attempts.map(
        ({ route, error }, index) =>
          error && (
            <small key={index} class="failure">
              {route}: {error.detail}
            </small>
          ),
      )}
    </>
  );
}

const DECISIONS: Column<Decision>[] = [
  ["Route", ({ route }) => (route ? <b>{route}</b> : <Badge word="failed" />)],
  ["Agent", ({ agent }) => <OnlyAgent name={agent} />],
  ["Why", (decision) => <Reason decision={decision} />, "wide"],
  [
    "Tokens",
    ({ usage }) => (usage ? whole(usage.input_tokens + usage.output_tokens) : NOTHING),
    "number minor",
  ],
  ["Trace", ({ trace_id }) => <TraceLink id={trace_id} />],
  ["When", ({ timestamp }) => <When at={timestamp} />],
];

export function Routing({ query: { agent } }: Place): VNode {
  const report = useResource<Report>("routing", { agent, limit: 200 }, ["routing"]);
  return (
    <Page title="Routing" tools={<Applied name="agent" />}>
      <Loaded from={report}>
        {({ routes, decisions }) => (
          <>
            <Card title="Routes, since the node started">
              <Table rows={routes} columns={ROUTES} keyOf={({ route }) => route}>
                <Empty title="No model is configured">
                  Add a <code>[[router.routes]]</code> entry to runtime.toml and restart. Until then, no model
                  is contacted.
                </Empty>
              </Table>
            </Card>
            <Card title="Decisions">
              <PagedTable
                rows={decisions}
                columns={DECISIONS}
                keyOf={(decision) => decisions.indexOf(decision)}
              >
                <Empty title="No decisions yet">
                  Each prompt that an agent sends appears here, with why it went where it did.
                </Empty>
              </PagedTable>
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
