import { printResult, withProgress } from "../base/command/output.ts";
import { type Severity, severityRank } from "../base/common/levels.ts";
import { plural } from "../base/common/strings.ts";
import type { Finding } from "../base/store/findings.ts";
import type { LogEntry } from "../base/store/logs.ts";
import { findingsTable } from "./format.ts";
import { startNode, type StartOptions } from "./start.ts";

/** `akshi run --once`: it reports on this run alone, and opens no TCP port. */
export async function runOnce(options: StartOptions & { failOn?: Severity }): Promise<void> {
  const found = new Map<string, Finding>();
  const logs: LogEntry[] = [];
  const node = await startNode(options, "once", (events) =>
    events.subscribe(({ type, data }) => {
      if (type === "log" && options.json) logs.push(data);
      if (type !== "finding") return;
      const { added, ...finding } = data;
      found.set(finding.id, { ...finding, count: (found.get(finding.id)?.count ?? 0) + added });
    }),
  );
  const { supervisor } = node.parts;
  const enabled = supervisor.agents.filter(({ config }) => config.enabled);
  const ticks = (): number => enabled.reduce((sum, agent) => sum + agent.ticks, 0);
  await withProgress(() => `${plural(ticks(), "tick")}, ${plural(found.size, "finding")}`, node.runOnce());

  const interrupted = supervisor.stopping;
  const agents = enabled.map(({ config, state, ticks, error }) => ({
    name: config.name,
    status: state,
    ticks,
    error,
  }));
  const hasEarlier = node.parts.findings.read({ limit: 1 }).length > 0;
  await node.stop();
  const findings = [...found.values()].filter(({ count }) => count > 0);
  const failed = agents.filter(({ error }) => error).map(({ name }) => name);
  printResult(options, { agents, findings, logs }, () => {
    if (agents.length === 0) return "No agent ran. Add or enable an [[agents]] entry in the config.";
    const failure = `Failed: ${failed.join(", ")}. The log says why.`;
    if (findings.length > 0) return findingsTable(findings) + (failed.length > 0 ? `\n\n${failure}` : "");
    if (failed.length > 0) return failure;
    return hasEarlier ? "No new findings. `akshi findings` shows those of earlier runs." : "No findings.";
  });

  const { failOn } = options;
  if (interrupted || failed.length > 0) process.exitCode = 1;
  else if (failOn && findings.some(({ severity }) => severityRank(severity) >= severityRank(failOn)))
    process.exitCode = 3;
}
