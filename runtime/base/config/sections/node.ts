import { hostname } from "node:os";
import { join } from "node:path";
import * as z from "zod";
import { LOG_LEVELS, type LogLevel } from "../../common/levels.ts";
import { dataDirectoryOf } from "../locate.ts";
import type { Scope } from "../scope.ts";
import { count, megabytes, millis, quota, seconds, spellingOf, text, toMs } from "./keys.ts";

const positive = z.int().min(1).optional();
const LOG_FORMATS = ["pretty", "json", "compact"] as const;

/** The tables that describe the node itself. */
export const nodeKeys = {
  node_id: spellingOf("[identity] name", text),
  identity: z
    .strictObject({
      name: text.describe("The node's name. Default: the host name."),
      did: z
        .string()
        .regex(/^did:web:[\w.%:-]+$/, 'must look like "did:web:node.example.com"')
        .optional()
        .describe("A did:web name for the node's key, served in `/.well-known/did.json`."),
      log_retention_days: positive.describe("How long logs are kept. Default: 30."),
      log_max_size_mb: positive.describe(
        "The most log text to keep. The oldest of whoever logs most goes first. Default: 500.",
      ),
      trace_max_size_mb: positive.describe(
        "The most to keep of traces. The oldest instances of whoever has most go first. Default: 256.",
      ),
      audit_retention_days: positive.describe("How long receipts are kept. Default: 365."),
      data_dir: spellingOf("[runtime] data_dir", text),
    })
    .optional(),
  runtime: z
    .strictObject({
      data_dir: text.describe("The folder for databases, keys and caches. Default: `./akshi-data`."),
      cache_dir: text.describe("The folder for compiled components. Default: `cache` in the data folder."),
      tick_interval_ms: millis.describe("The interval of agents that set none."),
      fuel_limit: count.describe(
        "The fuel for a tick of agents that set none. 0 is unlimited. Default: 1,000,000,000.",
      ),
      memory_limit_mb: megabytes.describe("The memory of agents that set none. Default: 64."),
      storage_quota_mb: quota.describe(
        "The storage of agents that set none. 0 is unlimited. Default: 10,240.",
      ),
      max_agents: positive.describe("The most agents that the file may enable. Default: 1,024."),
      sandboxes: z
        .int()
        .min(1)
        .max(4096)
        .optional()
        .describe("Sandbox processes kept while idle. Default: 8."),
      max_sandboxes: z
        .int()
        .min(2)
        .max(4096)
        .optional()
        .describe("The most sandbox processes at once. Default: 128."),
      kill_timeout_secs: seconds.describe(
        "How long running ticks may go on when the node stops. Default: 10.",
      ),
      sandbox_mode: z
        .literal("wasm", 'only "wasm" is offered: Akshi does not run native code as an agent')
        .optional()
        .describe("Always `wasm`."),
    })
    .optional(),
};

export const loggingKeys = {
  log_level: z.enum(LOG_LEVELS).optional().describe("The least serious level to keep. Default: `info`."),
  log_format: z.enum(LOG_FORMATS).optional().describe("How `akshi run` prints its log. Default: `pretty`."),
  log_file: text.describe("A file to append the log to, besides standard error."),
};

export interface NodeConfig {
  name: string;
  webDid: string | null;
  dataDirectory: string;
  cacheDirectory: string;
  retention: { logMs: number; logBytes: number; traceBytes: number; auditMs: number };
  pool: { sandboxes: number; maxSandboxes: number };
  killTimeoutMs: number;
}

export interface LoggingConfig {
  level: LogLevel;
  format: (typeof LOG_FORMATS)[number];
  file: string | null;
}

const DAY_MS = 86_400_000;

export function resolveNode(
  raw: z.infer<z.ZodObject<typeof nodeKeys>> & { mesh?: { node_name?: string } },
  scope: Scope,
): NodeConfig {
  const { identity = {}, runtime = {} } = raw;
  const written = scope.oneOf({
    "runtime.data_dir": runtime.data_dir,
    "identity.data_dir": identity.data_dir,
  });
  const dataDirectory = dataDirectoryOf(written, scope);
  const maxSandboxes = runtime.max_sandboxes ?? Math.max(128, runtime.sandboxes ?? 0);
  if ((runtime.sandboxes ?? 0) > maxSandboxes)
    scope.at("runtime.sandboxes").error("must not be above max_sandboxes.");
  return {
    name:
      scope.oneOf({
        "identity.name": identity.name,
        node_id: raw.node_id,
        "mesh.node_name": raw.mesh?.node_name,
      }) ?? hostname(),
    webDid: identity.did ?? null,
    dataDirectory,
    cacheDirectory: runtime.cache_dir ? scope.resolvePath(runtime.cache_dir) : join(dataDirectory, "cache"),
    retention: {
      logMs: (identity.log_retention_days ?? 30) * DAY_MS,
      logBytes: (identity.log_max_size_mb ?? 500) * 2 ** 20,
      traceBytes: (identity.trace_max_size_mb ?? 256) * 2 ** 20,
      auditMs: (identity.audit_retention_days ?? 365) * DAY_MS,
    },
    pool: { sandboxes: runtime.sandboxes ?? Math.min(8, maxSandboxes), maxSandboxes },
    killTimeoutMs: toMs(runtime.kill_timeout_secs) ?? 10_000,
  };
}

export function resolveLogging(
  raw: z.infer<z.ZodObject<typeof loggingKeys>> | undefined,
  scope: Scope,
): LoggingConfig {
  return {
    level: raw?.log_level ?? "info",
    format: raw?.log_format ?? "pretty",
    file: raw?.log_file ? scope.resolvePath(raw.log_file) : null,
  };
}
