import type { Command } from "commander";

interface Entry {
  /** The first words that the module answers to. */
  words: string[];
  /** Its heading in the help. */
  group: string;
  load(): Promise<{ register(program: Command): void }>;
}

/** Every command. Only the module that a command line needs is loaded. */
export const COMMANDS: Entry[] = [
  { words: ["quickstart", "init"], group: "Start", load: () => import("./commands/init.ts") },
  { words: ["run", "restart"], group: "Run", load: () => import("./commands/run.ts") },
  { words: ["reload"], group: "Run", load: () => import("./commands/reload.ts") },
  { words: ["stop", "status"], group: "Run", load: () => import("./commands/status.ts") },
  { words: ["logs", "findings"], group: "Observe", load: () => import("./commands/logs.ts") },
  { words: ["dashboard", "notify"], group: "Observe", load: () => import("./commands/dashboard.ts") },
  { words: ["replay"], group: "Observe", load: () => import("./commands/replay.ts") },
  { words: ["audit"], group: "Prove", load: () => import("./commands/audit.ts") },
  {
    words: ["identity", "sign-payload", "verify-payload"],
    group: "Prove",
    load: () => import("./commands/identity.ts"),
  },
  { words: ["snapshot"], group: "Prove", load: () => import("../features/snapshots/command.ts") },
  {
    words: ["config-check", "config"],
    group: "Configure",
    load: () => import("./commands/config.ts"),
  },
  { words: ["token"], group: "Configure", load: () => import("./commands/token.ts") },
  { words: ["approvals"], group: "Govern", load: () => import("./commands/approvals.ts") },
  { words: ["secret", "grants"], group: "Govern", load: () => import("./commands/secret.ts") },
  { words: ["policy", "capability"], group: "Govern", load: () => import("./commands/policy.ts") },
  {
    words: ["create", "rehearse"],
    group: "Write agents",
    load: () => import("../features/authoring/build/create-command.ts"),
  },
  { words: ["build"], group: "Write agents", load: () => import("../features/authoring/build/command.ts") },
  { words: ["task"], group: "Tasks and tools", load: () => import("./commands/task.ts") },
  {
    words: ["mcp-serve", "exec", "shared-node"],
    group: "Tasks and tools",
    load: () => import("./commands/tools.ts"),
  },
  { words: ["registry"], group: "Ship", load: () => import("../features/packages/registry-command.ts") },
  {
    words: ["install", "rollback"],
    group: "Ship",
    load: () => import("../features/packages/install-command.ts"),
  },
  {
    words: ["deploy", "update-config", "deploy-receive"],
    group: "Ship",
    load: () => import("../features/deploy/command.ts"),
  },
  { words: ["mutation"], group: "Ship", load: () => import("../features/mutations/command.ts") },
  {
    words: ["builder"],
    group: "Write agents",
    load: () => import("../features/authoring/build/builder-command.ts"),
  },
  {
    words: ["import"],
    group: "Write agents",
    load: () => import("../features/authoring/importers/command.ts"),
  },
  { words: ["journal"], group: "Journal and mesh", load: () => import("./commands/journal.ts") },
  { words: ["mesh"], group: "Journal and mesh", load: () => import("./commands/mesh.ts") },
  { words: ["do", "plan"], group: "Tasks and tools", load: () => import("../features/plans/command.ts") },
  {
    words: ["connect", "trust"],
    group: "Coding clients",
    load: () => import("../features/clients/connect/command.ts"),
  },
  { words: ["proxy"], group: "Coding clients", load: () => import("../features/clients/proxy/command.ts") },
  { words: ["mcp"], group: "Coding clients", load: () => import("../features/clients/mcp-command.ts") },
  { words: ["gate"], group: "Coding clients", load: () => import("../features/clients/hook/command.ts") },
  { words: ["doctor"], group: "Configure", load: () => import("./commands/doctor.ts") },
  { words: ["completions"], group: "Configure", load: () => import("./commands/completions.ts") },
  { words: ["route"], group: "Models and spend", load: () => import("./commands/route.ts") },
  {
    words: ["install-model", "list-models", "verify-model", "remove-model"],
    group: "Models and spend",
    load: () => import("./commands/models.ts"),
  },
  { words: ["spend", "kill-switch"], group: "Models and spend", load: () => import("./commands/spend.ts") },
];

/** Other spellings of commands, which the help leaves out. `mesh-discover` and its like need no entry. */
export const SPELLINGS: Record<string, string[]> = {
  "export-audit": ["audit", "export"],
  "verify-audit": ["audit", "verify"],
  "verify-receipt": ["audit", "verify-receipt"],
  "verify-bundle": ["audit", "verify-bundle"],
};
