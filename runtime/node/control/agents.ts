import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { PERMISSIONS } from "../../base/config/permissions.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import type { Judge } from "../../engine/gate/judge.ts";
import type { Supervisor } from "../../engine/supervisor/supervisor.ts";
import type { Receipts } from "../../record/audit/receipts.ts";

interface Needs {
  supervisor: Supervisor;
  receipts: Receipts;
  judge: Judge;
}

const method = methodsNeeding<Needs>();

const named = z.object({ agent: z.string() });

/** Each order leaves a receipt that says who gave it. */
const order = (action: string, carryOut: (member: ReturnType<Supervisor["member"]>) => void) =>
  method(named, ({ supervisor, receipts }, { agent: name }, { operator }) => {
    const member = supervisor.member(name);
    if (supervisor.stopping) throw new AkshiError("not_running", "the node is stopping");
    if (!member.agent.config.enabled)
      throw new AkshiError(
        "conflict",
        `"${name}" has enabled = false. Change that in the config, and reload.`,
      );
    carryOut(member);
    receipts.append(name, { kind: "operator", action, target: name, outcome: "ok", facts: { operator } });
    return member.agent.status();
  });

export const agentMethods = {
  "agents.describe": method(named, ({ supervisor, judge }, { agent: name }) => {
    const { agent } = supervisor.member(name);
    const { config } = agent;
    return {
      ...agent.report(),
      enabled: config.enabled,
      code: config.code.kind === "wasm" ? config.code.path : `built-in ${config.code.name}`,
      interval_ms: "intervalMs" in config.schedule ? config.schedule.intervalMs : null,
      cron: "cron" in config.schedule ? config.schedule.cron : null,
      fuel_limit: config.fuelLimit,
      memory_limit_mb: config.memoryLimitMb,
      timeout_ms: config.timeoutMs,
      grants: {
        capabilities: PERMISSIONS.filter((permission) => !judge.permission(config, permission)),
        readable_paths: config.filesystem.allowedPaths,
        writable_paths: config.filesystem.writablePaths,
        endpoints: config.endpoints.map(({ name, url }) => ({ name, url })),
        mcp_servers: config.mcp.servers.map(({ name }) => name),
      },
    };
  }),

  "agents.run": order("agent.run", ({ agent, schedule }) => {
    if (agent.state === "stopped")
      throw new AkshiError("conflict", `"${agent.config.name}" is stopped. Start it first.`);
    // One that has failed does not wait out its pause. Starting it ticks it, unless it follows a cron.
    const failed = agent.state === "error";
    if (failed) schedule.start();
    if (!failed || "cron" in agent.config.schedule) schedule.wake();
  }),

  "agents.stop": order("agent.stop", ({ schedule }) => schedule.stop()),

  "agents.start": order("agent.start", ({ schedule }) => {
    if (!schedule.active) schedule.start();
  }),
};
