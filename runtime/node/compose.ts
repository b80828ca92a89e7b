/** The composition root: the one place where a node's parts are made and joined. */
import type { ConfigChange } from "../base/config/change.ts";
import type { Config } from "../base/config/schema.ts";
import { NODE_NAME } from "../base/config/sections/agent.ts";
import { Findings } from "../base/store/findings.ts";
import { Logs } from "../base/store/logs.ts";
import * as capabilities from "../engine/capabilities/index.ts";
import { Approvals } from "../engine/gate/approvals.ts";
import { Gate } from "../engine/gate/gate.ts";
import { Judge } from "../engine/gate/judge.ts";
import { Recorder } from "../engine/gate/recorder.ts";
import { openRecords, type Records } from "../engine/gate/records.ts";
import { tokenGate } from "../engine/gate/token-gate.ts";
import { protectedPaths } from "../engine/policy/protected-paths.ts";
import { Components } from "../engine/sandbox/components.ts";
import { Pool } from "../engine/sandbox/pool.ts";
import { AgentTools } from "../engine/supervisor/agent-tools.ts";
import { Supervisor } from "../engine/supervisor/supervisor.ts";
import { Ticker } from "../engine/supervisor/ticker.ts";
import { Attestations } from "../record/audit/attestations.ts";
import { NamedTokens } from "../record/identity/named-tokens.ts";
import { Router } from "../services/inference/router.ts";
import { incarnationOf } from "../services/journal/incarnation.ts";
import { Journal } from "../services/journal/journal.ts";
import { JournalSearch } from "../services/journal/search/service.ts";
import { Mesh } from "../services/mesh/mesh.ts";
import { McpAccess } from "../services/protocols/mcp/access.ts";
import { McpServers } from "../services/protocols/mcp/servers.ts";
import { Schemas } from "../services/schemas/schemas.ts";
import { Inbox } from "../services/tasks/inbox.ts";
import { Tasks } from "../services/tasks/tasks.ts";
import { logSpendAndRouting } from "./notices.ts";
import type { NodeOptions, Presence } from "./options.ts";
import { type Reload, reloader } from "./reload.ts";

/** The stores and services, which know nothing of ticks. */
interface Services extends Records {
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

/** All of them. No part sees this type: each names the few that it needs, and the root checks that they are here. */
export interface Parts extends Services {
  options: NodeOptions;
  presence: Presence;
  /** Closed to every agent. A reload adds the modules that it loads. */
  closedPaths: string[];
  judge: Judge;
  approvals: Approvals;
  gate: Gate;
  pool: Pool;
  components: Components;
  ticker: Ticker;
  supervisor: Supervisor;
  agentTools: AgentTools;
  reload(agent?: string): Promise<Reload>;
  changeConfig(change: ConfigChange): Promise<void>;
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

/** The caller holds the data folder's lock. */
export function compose(config: Config, options: NodeOptions): Parts {
  const services = openServices(config);
  logSpendAndRouting(services);
  const { folder, logs } = services;
  const closedPaths = protectedPaths(config);
  const judge = new Judge({ ...services, protectedPaths: closedPaths });
  const offered = Object.values(capabilities)
    .flatMap((operationsOf) => operationsOf({ ...services, judge }))
    .map((one) => options.adapt?.(one) ?? one);
  const approvals = new Approvals({ ...services, operations: offered });
  const recorder = new Recorder(services);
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
    if (type === "agent_status" && data.status === "stopped") void services.mcp.close(data.name);
  });
  services.tasks.wake = (agent) => supervisor.wake(agent);
  const engine = { closedPaths, judge, approvals, gate, pool, components, ticker, supervisor };
  const reload = reloader({ ...services, ...engine });
  return {
    ...services,
    ...engine,
    options,
    presence: { ready: false, url: null },
    agentTools: new AgentTools(services.schemas),
    reload,
    changeConfig: async (change) =>
      (await import("./change-config.ts")).changeConfig({ ...services, supervisor, reload }, change),
  };
}
