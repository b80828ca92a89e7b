import { COMMAND_GROUPS, type CommandEntry } from "../base/feature.ts";
import * as features from "../features/index.ts";
import type { Shell } from "./shell.ts";

const OWN: CommandEntry<Shell>[] = [
  {
    words: ["quickstart", "init"],
    group: "Start",
    everyday: { quickstart: "Set up a log monitor with a sample log, and run it" },
    load: () => import("./commands/init.ts"),
  },
  {
    words: ["run", "restart"],
    group: "Run",
    everyday: { run: "Run the agents of runtime.toml, with the dashboard" },
    load: () => import("./commands/run.ts"),
  },
  {
    words: ["stop", "status"],
    group: "Run",
    everyday: { status: "Show each agent's state", stop: "Stop the running node" },
    load: () => import("./commands/status.ts"),
  },
  {
    words: ["reload"],
    group: "Run",
    everyday: { reload: "Apply a changed config, and new modules" },
    load: () => import("./commands/reload.ts"),
  },
  {
    words: ["agent"],
    group: "Run",
    everyday: { agent: "List, start, stop or run single agents" },
    load: () => import("./commands/agent.ts"),
  },
  {
    words: ["logs", "findings"],
    group: "Observe",
    everyday: {
      findings: "Show what the agents have found",
      logs: "Show the log of the node and its agents",
    },
    load: () => import("./commands/logs.ts"),
  },
  { words: ["dashboard"], group: "Observe", load: () => import("./commands/dashboard.ts") },
  { words: ["replay"], group: "Observe", load: () => import("./commands/replay.ts") },
  {
    words: ["audit"],
    group: "Prove",
    everyday: { audit: "Export and verify signed receipts" },
    load: () => import("./commands/audit.ts"),
  },
  {
    words: ["identity", "sign-payload", "verify-payload"],
    group: "Prove",
    load: () => import("./commands/identity.ts"),
  },
  {
    words: ["config", "config-check"],
    group: "Configure",
    everyday: { config: "Check or show the config" },
    load: () => import("./commands/config.ts"),
  },
  { words: ["token"], group: "Configure", load: () => import("./commands/token.ts") },
  {
    words: ["doctor"],
    group: "Configure",
    everyday: { doctor: "Check this machine, the models and the secrets" },
    load: () => import("./commands/doctor.ts"),
  },
  { words: ["completions"], group: "Configure", load: () => import("./commands/completions.ts") },
  {
    words: ["approvals"],
    group: "Govern",
    everyday: { approvals: "Decide the actions that wait for a person" },
    load: () => import("./commands/approvals.ts"),
  },
  { words: ["secret", "grants"], group: "Govern", load: () => import("./commands/secret.ts") },
  { words: ["policy", "capability"], group: "Govern", load: () => import("./commands/policy.ts") },
  {
    words: ["task"],
    group: "Tasks and tools",
    everyday: { task: "Send tasks to agents, and follow them" },
    load: () => import("./commands/task.ts"),
  },
  {
    words: ["mcp-serve", "exec", "shared-node"],
    group: "Tasks and tools",
    load: () => import("./commands/tools.ts"),
  },
  { words: ["journal"], group: "Journal and mesh", load: () => import("./commands/journal.ts") },
  { words: ["mesh"], group: "Journal and mesh", load: () => import("./commands/mesh.ts") },
  {
    words: ["model", "install-model", "list-models", "verify-model", "remove-model"],
    group: "Models and spend",
    everyday: { model: "Install, list, verify or remove local models" },
    load: () => import("./commands/models.ts"),
  },
  { words: ["route"], group: "Models and spend", load: () => import("./commands/route.ts") },
  { words: ["spend", "kill-switch"], group: "Models and spend", load: () => import("./commands/spend.ts") },
];

/** Every command, in the order of the help. Only the module that a command line needs is loaded. */
export const COMMANDS: CommandEntry<Shell>[] = [
  ...OWN,
  ...Object.values(features).flatMap(({ commands = [] }) => commands),
].sort((a, b) => COMMAND_GROUPS.indexOf(a.group) - COMMAND_GROUPS.indexOf(b.group));

/** Other spellings of commands, which the help leaves out. `mesh-discover` and its like need no entry. */
export const SPELLINGS: Record<string, string[]> = {
  "export-audit": ["audit", "export"],
  "verify-audit": ["audit", "verify"],
  "verify-receipt": ["audit", "verify-receipt"],
  "verify-bundle": ["audit", "verify-bundle"],
};
