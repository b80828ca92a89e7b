import type { VNode } from "preact";
import type { Reload } from "../../runtime/node/reload.ts";
import type { AgentReport } from "../../runtime/engine/supervisor/agent.ts";
import { ago, bytes, whole } from "../lib/format.ts";
import type { Place } from "../lib/place.ts";
import { act, toast, useResource } from "../lib/resource.ts";
import { AgentLink, Badge, Card, Empty, Loaded, Page } from "../parts/basics.tsx";
import { Choice, Search } from "../parts/filters.tsx";
import { type Column, PagedTable } from "../parts/table.tsx";

const STATES = { "": "Any state", error: "Failed", running: "Running", idle: "Idle", stopped: "Stopped" };

function describeReload({ agents, needs_restart }: Reload): string {
  const changes = agents.filter(({ result }) => result !== "unchanged");
  const said = changes.slice(0, 5).map(({ name, result, error }) => `${name}: ${error?.detail ?? result}.`);
  if (changes.length > said.length) said.push(`${changes.length - said.length} more are in the log.`);
  if (needs_restart.length > 0) said.push(`A restart is needed for: ${needs_restart.join(", ")}.`);
  return said.join(" ") || "Nothing has changed.";
}

export async function reload(path: string): Promise<void> {
  const result = await act(path, {}, describeReload);
  if (result?.agents.some(({ error }) => error)) toast.set({ text: describeReload(result), failed: true });
}

export function AgentControls({ agent: { name, status } }: { agent: AgentReport }): VNode {
  const button = (order: string, label: string, done: string): VNode => (
    <button
      aria-label={`${label}: ${name}`}
      onClick={() => void act(`agents/${name}/${order}`, {}, `${name} ${done}`)}
    >
      {label}
    </button>
  );
  return (
    <span class="buttons">
      {status !== "stopped" && button("run", "Run now", "will tick now.")}
      {status === "stopped"
        ? button("start", "Start", "has started.")
        : button("stop", "Stop", "will not tick again until you start it.")}
    </span>
  );
}

export function stored({ storage: { used_bytes, quota_bytes } }: AgentReport): string {
  return `${bytes(used_bytes)}${quota_bytes ? ` of ${bytes(quota_bytes)}` : ""}`;
}

const COLUMNS: Column<AgentReport>[] = [
  [
    "Agent",
    ({ name, description, error }) => (
      <>
        <AgentLink name={name} />
        <small class={error ? "clipped failure" : "clipped muted"}>{error?.detail ?? description}</small>
      </>
    ),
    "wide",
  ],
  ["State", ({ status }) => <Badge word={status} />],
  ["Last tick", (agent) => ago(agent.last_activity_ms_ago)],
  ["Ticks", ({ ticks }) => whole(ticks), "number"],
  ["Restarts", (agent) => whole(agent.restart_count), "number minor"],
  ["Memory", (agent) => bytes(agent.memory_profile.heap_bytes), "number minor"],
  ["Stored", (agent) => stored(agent), "number minor"],
  ["Actions", (agent) => <AgentControls agent={agent} />, "actions"],
];

export function Agents({ query: { search = "", status } }: Place): VNode {
  const agents = useResource<AgentReport[]>("status", {}, ["agents"], 15_000);
  const matches = ({ name, description, tags, status: state }: AgentReport): boolean =>
    (status ?? state) === state &&
    [name, description, ...tags].join(" ").toLowerCase().includes(search.toLowerCase());
  const failedFirst = (a: AgentReport, b: AgentReport): number =>
    Number(b.error !== null) - Number(a.error !== null);
  const tools = (
    <>
      <Search label="Search agents" />
      <Choice name="status" label="State" options={STATES} />
      <button onClick={() => void reload("reload")}>Reload config</button>
    </>
  );
  return (
    <Page title="Agents" tools={tools}>
      <Card>
        <Loaded from={agents}>
          {(all) => (
            <PagedTable
              rows={all.filter(matches).sort(failedFirst)}
              columns={COLUMNS}
              keyOf={({ name }) => name}
            >
              <Empty title={all.length > 0 ? "No agent matches" : "No agents yet"}>
                Add an <code>[[agents]]</code> entry to runtime.toml and reload, or make one with{" "}
                <code>akshi create</code>.
              </Empty>
            </PagedTable>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
