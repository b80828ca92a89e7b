import type { Permission } from "./permissions.ts";
import type { Conduct } from "./sections/conduct.ts";
import type { Endpoint } from "./sections/endpoints.ts";
import type { AgentMcp } from "./sections/mcp.ts";
import type { AgentRouting } from "./sections/router.ts";
import type { SpendPolicy } from "./sections/spend.ts";
import type { AgentJournal } from "./sections/sync.ts";

/** What a built-in or declarative agent is asked to do. The guest reads it with `tick.job`. */
export interface Job {
  workspaceDir?: string;
  filePattern?: string;
  goal?: string;
  prompt?: string;
  storeTable?: string;
  storeColumns?: string;
  /** Only an assistant has it. */
  maxSteps?: number;
}

/** An `[[agents]]` entry, with spellings, defaults and paths resolved. */
export interface AgentConfig {
  name: string;
  description: string;
  tags: string[];
  enabled: boolean;
  code: { kind: "wasm"; path: string } | { kind: "built-in"; name: string };
  job: Job;
  /** Ticked only when the files of `job` change. */
  watches: boolean;
  schedule: { intervalMs: number } | { cron: string };
  /** 0 is for ever. */
  maxIterations: number;
  maxRestarts: number;
  restartBackoffMs: number;
  /** 0 is unlimited. */
  fuelLimit: number;
  memoryLimitMb: number;
  timeoutMs: number;
  /** Infinity is unlimited. */
  storageQuotaBytes: number;
  permissions: ReadonlySet<Permission>;
  /** Whether `permissions` were implied by the agent's job rather than listed. */
  impliedGrants: boolean;
  /** Absolute paths, with links not yet resolved. Writable paths are readable too. */
  filesystem: { allowedPaths: string[]; writablePaths: string[] };
  env: Record<string, string>;
  endpoints: Endpoint[];
  conduct: Conduct;
  routing: AgentRouting;
  mcp: AgentMcp;
  journal: AgentJournal;
  /** Null when the agent may make no paid call. */
  spend: SpendPolicy | null;
}
