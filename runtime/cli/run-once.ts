import { type Severity, severityRank } from "../common/levels.ts";
import { plural } from "../common/strings.ts";
import { resumePlans } from "../node/control/plans.ts";
import type { Finding } from "../store/findings.ts";
import type { LogEntry } from "../store/logs.ts";
import { findingsTable } from "./format.ts";
import { printResult, withProgress } from "./output.ts";
import { startNode, type StartOptions } from "./start.ts";

/** `akshi run --once`: it reports on this run alone, and opens no TCP port. */
export async function runOnce(options: StartOptions & { failOn?: Severity }): Promise<void> {
  const found = new Map<string, Finding>();
  const logs: LogEntry[] = [];
  const node = await startNode(options, "once", ({ events }) =>
    events.subscribe(({ type, data }) => {
      if (type === "log" && options.json) logs.push(data as LogEntry);
      if (type !== "finding") return;
      const { added, ...finding } = data as Finding & { added: number };
      found.set(finding.id, { ...finding, count: (found.get(finding.id)?.count ?? 0) + added });
    }),
  );
  const enabled = node.supervisor.agents.filter(({ config }) => config.enabled);
  const ticks = (): number => enabled.reduce((sum, agent) => sum + agent.ticks, 0);
  await withProgress(
    () => `${plural(ticks(), "tick")}, ${plural(found.size, "finding")}`,
    Promise.all([node.supervisor.runOnce(), resumePlans(node)]),
  );

  const interrupted = node.supervisor.stopping;
  const agents = enabled.map(({ config, state, ticks, error }) => ({
    name: config.name,
    status: state,
    ticks,
    error,
  }));
  await node.stop();
  const findings = [...found.values()].filter(({ count }) => count > 0);
  printResult(options, { agents, findings, logs }, () => findingsTable(findings));

  const { failOn } = options;
  if (interrupted || agents.some(({ error }) => error)) process.exitCode = 1;
  else if (failOn && findings.some(({ severity }) => severityRank(severity) >= severityRank(failOn)))
    process.exitCode = 3;
}
