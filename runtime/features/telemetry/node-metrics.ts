/** What a node tells Prometheus. */
import type { Events } from "../../base/common/events.ts";
import { buildInfo } from "../../base/common/install.ts";
import { toUsd } from "../../base/common/money.ts";
import type { Config } from "../../base/config/schema.ts";
import type { Approvals } from "../../engine/gate/approvals.ts";
import type { Agent } from "../../engine/supervisor/agent.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { KillSwitches } from "../../record/spend/kill-switches.ts";
import type { Router } from "../../services/inference/router.ts";
import type { Mesh } from "../../services/mesh/mesh.ts";
import { Metrics, type Sample } from "./metrics.ts";

export interface MetricNeeds {
  config: Config;
  events: Events;
  supervisor: Supervisor;
  router: Router;
  approvals: Approvals;
  mesh: Mesh;
  switches: KillSwitches;
}

export function measure(node: MetricNeeds): Metrics {
  const metrics = new Metrics();
  readAgents(metrics, node);
  readRoutes(metrics, node);
  readNode(metrics, node);
  countEvents(metrics, node);
  return metrics;
}

function readAgents(metrics: Metrics, node: MetricNeeds): void {
  const perAgent = (name: string, help: string, value: (agent: Agent) => number): void =>
    metrics.read(name.endsWith("_total") ? "counter" : "gauge", name, help, ["agent"], () =>
      node.supervisor.agents.map((agent) => [{ agent: agent.config.name }, value(agent)]),
    );
  // It is a gauge, but Prometheus keeps the ending `_total` for counters, and its checker refuses the mix.
  metrics.read("untyped", "akshi_agents_total", "Agents that are loaded.", [], () => [
    [{}, node.supervisor.agents.length],
  ]);
  metrics.read("gauge", "akshi_agent_states", "Agents in each state.", ["state"], () =>
    Object.entries(node.supervisor.countByState()).map(([state, count]) => [{ state }, count]),
  );
  perAgent("akshi_agent_restarts_total", "Restarts after a failed tick.", (agent) => agent.restarts);
  perAgent("akshi_ticks_total", "Ticks that have ended.", (agent) => agent.ticks);
  perAgent("akshi_fuel_consumed_total", "Fuel used.", (agent) => agent.fuelConsumed);
  perAgent(
    "akshi_agent_memory_bytes",
    "Wasm memory after the last tick.",
    (agent) => agent.status().memory_profile.heap_bytes,
  );
}

function readRoutes(metrics: Metrics, { router }: MetricNeeds): void {
  metrics.read("counter", "akshi_inference_requests_total", "Requests sent to models.", ["route"], () =>
    router.status().map(({ route, requests }) => [{ route }, requests]),
  );
  metrics.read(
    "counter",
    "akshi_inference_failures_total",
    "Requests to models that failed.",
    ["route"],
    () => router.status().map(({ route, failures }) => [{ route }, failures]),
  );
  metrics.read("counter", "akshi_inference_tokens_total", "Tokens used.", ["route", "direction"], () =>
    router.status().flatMap(({ route, input_tokens, output_tokens }): Sample[] => [
      [{ route, direction: "input" }, input_tokens],
      [{ route, direction: "output" }, output_tokens],
    ]),
  );
}

function readNode(metrics: Metrics, node: MetricNeeds): void {
  const { version, commit } = buildInfo();
  metrics.read("gauge", "akshi_build_info", "The release.", ["version", "commit"], () => [
    [{ version, commit }, 1],
  ]);
  metrics.read("gauge", "akshi_approvals_pending", "Requests that wait for an operator.", [], () => [
    [{}, node.approvals.store.pending().length],
  ]);
  metrics.read("counter", "akshi_sync_envelopes_total", "Journal envelopes.", ["direction"], () =>
    Object.entries(node.mesh.replica.traffic).map(([direction, count]) => [{ direction }, count]),
  );
  metrics.read("gauge", "akshi_kill_switch", "1 while a kill switch is on.", ["name"], () =>
    Object.entries(node.switches.states()).map(([name, on]) => [{ name }, Number(on)]),
  );
  metrics.read("gauge", "process_resident_memory_bytes", "The supervisor's memory.", [], () => [
    [{}, process.memoryUsage.rss()],
  ]);
}

function countEvents(metrics: Metrics, { events }: MetricNeeds): void {
  const tick = metrics.timer("akshi_tick_duration_seconds", "How long ticks took.", []);
  const finding = metrics.counter("akshi_findings_total", "Findings reported, with their repeats.", [
    "severity",
  ]);
  const denial = metrics.counter("akshi_denials_total", "Host calls that the gate refused.", [
    "agent",
    "code",
  ]);
  const spend = metrics.counter("akshi_spend_usd_total", "US dollars spent.", ["agent"]);
  events.subscribe(({ type, data }) => {
    if (type === "agent_complete") tick({}, data.duration_ms);
    else if (type === "finding") finding({ severity: data.severity }, data.added);
    else if (type === "spend") spend({ agent: data.agent }, toUsd(data.amount_micro_usd));
    else if (type === "tool_call_end" && data.denied) denial({ agent: data.agent, code: data.result });
  });
}
