/** The composition root: the one place where a node's parts are made and joined. */
import { Attestations } from "../record/audit/attestations.ts";
import { tokenGate } from "../engine/gate/token-gate.ts";
import { McpAccess } from "../services/protocols/mcp/access.ts";
import { NamedTokens } from "../record/identity/named-tokens.ts";
import { configOperations } from "../engine/capabilities/config/index.ts";
import { databaseOperations } from "../engine/capabilities/database/index.ts";
import { filesystemOperations } from "../engine/capabilities/filesystem/index.ts";
import { findingsOperations } from "../engine/capabilities/findings/index.ts";
import { httpOperations } from "../engine/capabilities/http/index.ts";
import { inferenceOperations } from "../engine/capabilities/inference/index.ts";
import { journalOperations } from "../engine/capabilities/journal/index.ts";
import { mcpOperations } from "../engine/capabilities/mcp/index.ts";
import type { Operation } from "../engine/capabilities/operation.ts";
import { a2aCourier } from "../engine/capabilities/tasks/a2a.ts";
import { taskOperations } from "../engine/capabilities/tasks/index.ts";
import { meshCourier } from "../engine/capabilities/tasks/mesh.ts";
import { utilityOperations } from "../engine/capabilities/utility/index.ts";
import { websocketOperations } from "../engine/capabilities/websocket/index.ts";
import type { Config } from "../base/config/schema.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { Approvals } from "../engine/gate/approvals.ts";
import { Gate } from "../engine/gate/gate.ts";
import { Judge } from "../engine/gate/judge.ts";
import { Recorder } from "../engine/gate/recorder.ts";
import { Router } from "../services/inference/router.ts";
import { incarnationOf } from "../services/journal/incarnation.ts";
import { Journal } from "../services/journal/journal.ts";
import { JournalSearch } from "../services/journal/search/service.ts";
import { Mesh } from "../services/mesh/mesh.ts";
import { McpServers } from "../services/protocols/mcp/servers.ts";
import { Schemas } from "../services/schemas/schemas.ts";
import { Components } from "../engine/sandbox/components.ts";
import { Pool } from "../engine/sandbox/pool.ts";
import { AgentValues } from "../base/store/agent-values.ts";
import { Findings } from "../base/store/findings.ts";
import { Logs } from "../base/store/logs.ts";
import { Supervisor } from "../engine/supervisor/supervisor.ts";
import { Ticker } from "../engine/supervisor/ticker.ts";
import { Inbox } from "../services/tasks/inbox.ts";
import { Tasks } from "../services/tasks/tasks.ts";
import { logSpendAndRouting } from "./notices.ts";
import { openRecords, protectedPaths, type Records } from "./records.ts";
import { atOnce } from "../base/common/slices.ts";
import { StagedFindings } from "../base/store/staged-findings.ts";

export interface NodeOptions {
  /**
   * - `serve`: `akshi run`.
   * - `once`: `akshi run --once`.
   * - `passive`: ticks no schedule, and serves a command while no other node runs.
   */
  mode: "serve" | "once" | "passive";
  /** False compiles every component afresh. */
  useCache?: boolean;
  /** Stands in for `[telemetry] otel_endpoint`. */
  otlpEndpoint?: string;
  /** Lets the test kit script what an operation does once the gate has allowed it. */
  adapt?(operation: Operation): Operation;
}

/** The stores and services, which know nothing of ticks. */
export interface Services extends Records {
  logs: Logs;
  findings: Findings;
  journal: Journal;
  search: JournalSearch;
  mesh: Mesh;
  attestations: Attestations;
  tokens: NamedTokens;
  router: Router;
  schemas: Schemas;
  tasks: Tasks;
  inbox: Inbox;
  mcp: McpServers;
}

export interface Parts extends Services {
  options: NodeOptions;
  /** Closed to every agent. A reload adds the modules that it loads. */
  closedPaths: string[];
  judge: Judge;
  approvals: Approvals;
  gate: Gate;
  pool: Pool;
  components: Components;
  ticker: Ticker;
  supervisor: Supervisor;
}

function openServices(config: Config): Services {
  const records = openRecords(config);
  const { clock, folder, events, database, identity, broker, redactor } = records;
  const logs = new Logs(database, events, clock, config.logging.level, redactor);
  const tasks = new Tasks({ config, database, events, logs, clock });
  const journal = new Journal({
    config,
    database,
    identity,
    events,
    clock,
    incarnation: () => incarnationOf(folder),
  });
  return {
    ...records,
    logs,
    findings: new Findings(database, events, clock),
    journal,
    search: new JournalSearch({ ...records, journal, logs }),
    mesh: new Mesh({ config, database, identity, journal, tasks, events, logs, clock, redactor, broker }),
    attestations: new Attestations(database),
    tokens: new NamedTokens({ database, events, clock }),
    router: new Router({ config: config.router, database, clock, events, redactor }),
    schemas: new Schemas(),
    tasks,
    inbox: new Inbox(tasks, { config, logs }),
    mcp: new McpServers(logs, new McpAccess({ logins: records.logins, clock, network: config.network })),
  };
}

/** One line for each capability. */
function operations(services: Services, judge: Judge): Operation[] {
  const { config, database, events, findings } = services;
  const staged = new StagedFindings(database, findings);
  atOnce(staged.spread());
  return [
    ...utilityOperations(services),
    ...databaseOperations(),
    ...journalOperations(services),
    ...taskOperations(services, [a2aCourier(services), meshCourier(services.mesh.outbox)]),
    ...mcpOperations(services, (tool) => judge.tool(tool) !== undefined),
    ...inferenceOperations(services),
    ...httpOperations(services),
    ...websocketOperations(services),
    ...findingsOperations({ findings, staged, checkpoints: new AgentValues(database, "checkpoint") }),
    ...configOperations({
      database,
      events,
      values: new AgentValues(database, "config"),
      mayRead: (agent) => !judge.permission(agent, "config.read"),
    }),
    ...filesystemOperations({
      configDirectory: config.directory,
      readable: (agent) => judge.readable(agent),
      stored: services.quotas.files,
    }),
  ];
}

/** The caller holds the data folder's lock. */
export function compose(config: Config, options: NodeOptions): Parts {
  const services = openServices(config);
  logSpendAndRouting(services);
  const { folder, logs } = services;
  const closedPaths = protectedPaths(config);
  const judge = new Judge({ ...services, protectedPaths: closedPaths });
  const approvals = new Approvals(services);
  const recorder = new Recorder(services);
  const offered = operations(services, judge).map((one) => options.adapt?.(one) ?? one);
  const gate = new Gate({ ...services, operations: offered, judge, approvals, recorder });
  services.logins.through = tokenGate({ config, gate, traces: services.traces });
  const pool = new Pool(config.pool);
  const components = new Components({
    cacheDirectory: config.cacheDirectory,
    moduleDirectory: folder.modules,
    useCache: options.useCache ?? true,
    onCompile: (path) => logs.write(NODE_NAME, "info", `compiling ${path}; the result is cached`),
  });
  const ticker = new Ticker({ ...services, pool, gate, once: options.mode === "once" });
  const supervisor = new Supervisor(config.agents, {
    ...services,
    ticker,
    components,
    pool,
    onTickEnd: (agent, traceId, error) => services.inbox.endTick(agent, traceId, error),
    onLoad: (agent, component) => {
      services.broker.learn(agent);
      const [last, module] = [services.attestations.of(agent.name)?.module_hash, `sha256:${component.hash}`];
      if (last !== undefined && last !== module) approvals.endStanding(agent.name, module);
      services.attestations.attest(services, agent, component.hash);
    },
  });
  services.events.subscribe(({ type, data }) => {
    if (type === "agent_status" && data.status === "stopped") void services.mcp.close(String(data.name));
  });
  services.tasks.wake = (agent) => supervisor.wake(agent);
  return { ...services, options, closedPaths, judge, approvals, gate, pool, components, ticker, supervisor };
}
