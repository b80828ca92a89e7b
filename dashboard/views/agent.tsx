import type { VNode } from "preact";
import type { TraceSummary } from "../../runtime/record/audit/trace-reader.ts";
import type { ResultOf } from "../lib/api.ts";
import { ago, bytes, compact, duration, shortened, whole } from "../lib/format.ts";
import { href, type Place } from "../lib/place.ts";
import { useResource } from "../lib/resource.ts";
import { Badge, Callout, Card, Facts, Loaded, Page } from "../parts/basics.tsx";
import { TickChart } from "../parts/charts.tsx";
import { AgentControls, reload, stored } from "./agents.tsx";
import { TraceTable } from "./traces.tsx";

type Details = ResultOf<"agents.describe">;

const RELATED = ["findings", "logs", "traces", "routing", "tasks", "journal", "receipts"];

function tags(words: string[]): VNode | false {
  return (
    words.length > 0 && (
      <span class="tags">
        {words.map((word) => (
          <code key={word}>{word}</code>
        ))}
      </span>
    )
  );
}

function Charts({ agent, ticks }: { agent: Details; ticks: TraceSummary[] }): VNode {
  const limit = (text: string): VNode => <small class="muted">limit {text}</small>;
  return (
    <div class="tiles three">
      <Card title="Tick time" aside={limit(duration(agent.timeout_ms))}>
        <TickChart ticks={ticks} valueOf={(tick) => tick.duration_ms} format={duration} />
      </Card>
      <Card title="Fuel" aside={agent.fuel_limit > 0 && limit(compact(agent.fuel_limit))}>
        <TickChart ticks={ticks} valueOf={(tick) => tick.fuel_used} format={compact} />
      </Card>
      <Card title="Memory" aside={limit(`${agent.memory_limit_mb} MiB`)}>
        <TickChart ticks={ticks} valueOf={(tick) => tick.memory_bytes} format={bytes} />
      </Card>
    </div>
  );
}

function Profile({ agent }: { agent: Details }): VNode {
  const { grants } = agent;
  return (
    <div class="pair">
      <Card title="State">
        <Facts
          rows={{
            Description: agent.description,
            Schedule: agent.cron ?? `every ${duration(agent.interval_ms)}`,
            "Last tick": ago(agent.last_activity_ms_ago),
            Ticks: `${whole(agent.ticks)}, with ${whole(agent.restart_count)} restarts`,
            Stored: stored(agent),
            "Stored in": tags(
              Object.entries(agent.storage.by_kind).map(([kind, size]) => `${kind} ${bytes(size)}`),
            ),
            Code: agent.code.split("/").at(-1),
            Module: agent.module_hash && (
              <code title={agent.module_hash}>{shortened(agent.module_hash)}</code>
            ),
            Tags: tags(agent.tags),
          }}
        />
      </Card>
      <Card title="Grants">
        <Facts
          rows={{
            Capabilities: tags(grants.capabilities) || "None: it can only log.",
            Reads: tags(grants.readable_paths),
            Writes: tags(grants.writable_paths),
            Endpoints: tags(grants.endpoints.map(({ url }) => url)),
            "MCP servers": tags(grants.mcp_servers),
          }}
        />
      </Card>
    </div>
  );
}

export function AgentView({ id = "" }: Place): VNode {
  const details = useResource<Details>(`agents/${id}/details`, {}, ["agents"], 15_000);
  const ticks =
    useResource<ResultOf<"traces.list">>("traces", { agent: id, limit: 60 }, ["ticks"]).data?.traces ?? [];
  const title = (
    <>
      {id} {details.data && <Badge word={details.data.status} />}
    </>
  );
  const tools = details.data && (
    <>
      <AgentControls agent={details.data} />
      <button onClick={() => void reload(`agents/${id}/reload`)}>Reload</button>
    </>
  );
  return (
    <Page title={title} tools={tools}>
      <nav class="related" aria-label="This agent in other views">
        {RELATED.map((view) => (
          <a key={view} class="chip" href={href(view, { agent: id })}>
            Its {view}
          </a>
        ))}
      </nav>
      <Loaded from={details}>
        {(agent) => (
          <>
            {agent.error && (
              <Callout tone="bad">
                <strong>{agent.error.code}</strong> {agent.error.detail}
              </Callout>
            )}
            {ticks.length > 0 && <Charts agent={agent} ticks={ticks} />}
            <Profile agent={agent} />
            <Card title="Latest ticks">
              <TraceTable traces={ticks.slice(-8)} />
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}
