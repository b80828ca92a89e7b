import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Trace, TraceCall } from "../../runtime/record/audit/trace-reader.ts";
import { plural, printable } from "../../runtime/base/common/strings.ts";
import type { ReplayReport } from "../../runtime/engine/supervisor/replay.ts";
import { bytes, compact, duration, moment } from "../lib/format.ts";
import { type Place, setFilter } from "../lib/place.ts";
import { act, useResource } from "../lib/resource.ts";
import { AgentLink, Callout, Card, Empty, Exact, Facts, Loaded, Page } from "../parts/basics.tsx";
import { Paged } from "../parts/table.tsx";
import { Outcome } from "./traces.tsx";

const isIncidental = ({ name }: TraceCall): boolean => /^(wasi|tick)\./.test(name);

function Call({ call, totalMs }: { call: TraceCall; totalMs: number }): VNode {
  // Arguments can be large, so they are laid out only when asked for.
  const [isOpen, setOpen] = useState(false);
  const share = (ms: number): string => `${(ms / totalMs) * 100}%`;
  const shown = (value: unknown): VNode | false => value !== null && <Exact value={value} />;
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary class="call">
        <span class="clipped" style={{ paddingLeft: `${call.depth}rem` }}>
          <span class={call.error ? "mono failure" : "mono"}>{call.name}</span>{" "}
          <span class="muted">{call.error?.code ?? printable(call.target)}</span>
        </span>
        <span class="track">
          <i
            class={call.error ? "error" : "usual"}
            style={{ left: share(call.start_ms), width: share(call.duration_ms) }}
          />
        </span>
        <span class="number muted">{duration(call.duration_ms)}</span>
      </summary>
      {isOpen && (
        <Facts
          rows={{
            Target: printable(call.target),
            Error: call.error?.detail,
            Arguments: shown(call.args),
            Result: shown(call.result),
            Facts: shown(call.facts),
          }}
        />
      )}
    </details>
  );
}

function Waterfall({ trace, calls }: { trace: Trace; calls: TraceCall[] }): VNode {
  const totalMs = trace.calls.reduce(
    (end, call) => Math.max(end, call.start_ms + call.duration_ms),
    trace.duration_ms ?? 1,
  );
  if (calls.length === 0)
    return <Empty title="No host calls">This tick has not asked the node for anything.</Empty>;
  return (
    <Paged rows={[...calls.entries()]} size={200}>
      {(rows) => (
        <div class="rows">
          <div class="call muted">
            <span>Call</span>
            <span class="ends">
              <span>0</span>
              <span>{duration(totalMs / 2)}</span>
              <span>{duration(totalMs)}</span>
            </span>
            <span class="number">Time</span>
          </div>
          {rows.map(([index, call]) => (
            <Call key={`${index} ${call.name}`} call={call} totalMs={totalMs} />
          ))}
        </div>
      )}
    </Paged>
  );
}

function Replayed({
  report: { identical, lines, first_difference: difference, tick, ticks },
}: {
  report: ReplayReport;
}): VNode {
  if (identical) {
    return (
      <Callout tone="good">
        <strong>Replayed identically.</strong> {plural(lines.length, "step")} matched, and nothing outside the
        sandbox was touched.
      </Callout>
    );
  }
  return (
    <Card title={`The replay differs in tick ${tick} of ${ticks}`}>
      <Facts
        rows={{
          Recorded: <Exact value={difference?.recorded} />,
          Replayed: <Exact value={difference?.replayed} />,
        }}
      />
    </Card>
  );
}

export function TraceView({ id = "", query: { all } }: Place): VNode {
  const [hasEnded, setEnded] = useState(false);
  const resource = useResource<Trace>(`traces/${id}`, {}, hasEnded ? [] : ["ticks", "approvals"]);
  if (!hasEnded && typeof resource.data?.duration_ms === "number") setEnded(true);
  const [report, setReport] = useState<ReplayReport | "running" | undefined>(undefined);
  const replay = async (): Promise<void> => {
    setReport("running");
    setReport(await act<ReplayReport>(`traces/${id}/replay`, {}, "The replay has ended."));
  };
  const title = (
    <>
      Trace {id.slice(0, 8)} {resource.data && <Outcome trace={resource.data} />}
    </>
  );
  const tools = (
    <button disabled={report === "running"} onClick={() => void replay()}>
      Replay
    </button>
  );
  const toggle = (
    <label class="check">
      <input type="checkbox" checked={Boolean(all)} onChange={() => setFilter("all", all ? "" : "1")} /> Clock
      and setup calls
    </label>
  );
  return (
    <Page title={title} tools={tools}>
      {typeof report === "object" && <Replayed report={report} />}
      <Loaded from={resource}>
        {(trace) => (
          <>
            {trace.error && <Callout tone="bad">{trace.error.detail}</Callout>}
            <div class="card inline">
              <Facts
                rows={{
                  Agent: <AgentLink name={trace.agent} />,
                  Started: moment(trace.started_at),
                  Entry: trace.entry,
                  Time: duration(trace.duration_ms),
                  Fuel: compact(trace.fuel_used),
                  Memory: bytes(trace.memory_bytes),
                }}
              />
            </div>
            <Card title="Host calls" aside={toggle}>
              <Waterfall trace={trace} calls={trace.calls.filter((call) => all || !isIncidental(call))} />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
