import type { VNode } from "preact";
import type { TraceSummary } from "../../runtime/record/audit/trace-reader.ts";
import type { ResultOf } from "../lib/api.ts";
import { bytes, compact, duration } from "../lib/format.ts";
import type { Place } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { AgentLink, Badge, Card, Empty, Loaded, Page, TraceLink, When } from "../parts/basics.tsx";
import { Applied } from "../parts/filters.tsx";
import { type Column, PagedTable } from "../parts/table.tsx";

export function Outcome({ trace: { error, duration_ms } }: { trace: TraceSummary }): VNode {
  if (error) return <Badge word={error.code} tone="bad" />;
  return duration_ms === null ? <Badge word="unfinished" tone="busy" /> : <Badge word="ok" />;
}

const COLUMNS: Column<TraceSummary>[] = [
  ["Trace", (trace) => <TraceLink id={trace.trace_id} />],
  ["Agent", ({ agent }) => <AgentLink name={agent} />],
  ["Outcome", (trace) => <Outcome trace={trace} />],
  ["Started", (trace) => <When at={trace.started_at} />],
  ["Time", (trace) => duration(trace.duration_ms), "number minor"],
  ["Calls", (trace) => compact(trace.call_count), "number minor"],
  ["Fuel", (trace) => compact(trace.fuel_used), "number minor"],
  ["Memory", (trace) => bytes(trace.memory_bytes), "number minor"],
];

export function TraceTable({ traces }: { traces: TraceSummary[] }): VNode {
  return (
    <PagedTable rows={traces.toReversed()} columns={COLUMNS} keyOf={(trace) => trace.trace_id}>
      <Empty title="No ticks yet">Every tick leaves a trace. Press “Run now” on an agent to make one.</Empty>
    </PagedTable>
  );
}

export function Traces({ query: { agent } }: Place): VNode {
  const latest = useResource<ResultOf<"traces.list">>("traces", { agent, limit: 250 }, ["ticks"]);
  return (
    <Page title="Traces" tools={<Applied name="agent" />}>
      <Card>
        <Loaded from={latest}>{({ traces }) => <TraceTable traces={traces} />}</Loaded>
      </Card>
    </Page>
  );
}
