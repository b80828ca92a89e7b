/** An agent's grants as a package asks for them, and as a person is asked to consent to them. */
import { relative } from "node:path";
import type { Endpoint } from "../../base/config/sections/endpoints.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import type { PackageManifest } from "./package.ts";

const orNothing = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);

/** Paths at or below `directory`, the config's folder, become relative. */
export function requestOf(agent: AgentConfig, directory: string): PackageManifest["grants"] {
  const portable = (path: string): string =>
    relative(directory, path).startsWith("..") ? path : `./${relative(directory, path)}`;
  const { job, schedule, filesystem } = agent;
  const paths = {
    allowed_paths: orNothing(filesystem.allowedPaths.map(portable)),
    writable_paths: orNothing(filesystem.writablePaths.map(portable)),
  };
  return {
    capabilities: [...agent.permissions],
    filesystem: (paths.allowed_paths ?? paths.writable_paths) && paths,
    endpoints: orNothing(agent.endpoints.map(requestedEndpoint)),
    workspace_dir: job.workspaceDir && portable(job.workspaceDir),
    file_pattern: job.filePattern,
    watch: agent.watches || undefined,
    goal: job.goal,
    prompt: job.prompt,
    ...("cron" in schedule ? schedule : { tick_interval_secs: schedule.intervalMs / 1000 }),
    fuel_limit: agent.fuelLimit,
    memory_limit_mb: agent.memoryLimitMb,
    timeout_secs: agent.timeoutMs / 1000,
  };
}

function requestedEndpoint(
  { name, url, transport, methods, credential, allowPrivate }: Endpoint,
  index: number,
): NonNullable<PackageManifest["grants"]["endpoints"]>[number] {
  return {
    // An entry of the short form is named by its URL.
    name: /^\w[\w.-]{0,63}$/.test(name) ? name : `endpoint-${index + 1}`,
    url,
    transport: transport === "ws" ? transport : undefined,
    methods: methods ?? undefined,
    // An OAuth client is its operator's own, so a package carries none.
    ...(credential &&
      !credential.oauth && {
        [credential.from === "vault" ? "secret" : "secret_env_var"]: credential.name,
        header: `${credential.header}: ${credential.prefix}`.trim(),
      }),
    allow_private: allowPrivate || undefined,
  };
}

export function grantLines({
  permissions,
  filesystem,
  endpoints,
  fuelLimit,
  memoryLimitMb,
  timeoutMs,
}: AgentConfig): string[] {
  const endpointLine = ({ url, methods, credential, allowPrivate }: Endpoint): string =>
    [
      `reach ${url}`,
      methods && `by ${methods.join(", ")}`,
      allowPrivate && "even at a private address",
      credential && `and send it your credential ${credential.name} from the ${credential.from}`,
    ]
      .filter(Boolean)
      .join(" ");
  const lines = [
    ...[...permissions].map((permission) => `use ${permission}`),
    ...filesystem.allowedPaths.map((path) => `read ${path}`),
    ...filesystem.writablePaths.map((path) => `write ${path}`),
    ...endpoints.map(endpointLine),
    `take ${fuelLimit === 0 ? "unlimited" : fuelLimit.toLocaleString("en-US")} fuel, ${memoryLimitMb} MB and ${timeoutMs / 1000} s a tick`,
  ];
  // A line break in a path could pass for further lines, or push real ones off the screen.
  return lines.map((line) => line.replace(/\s+/g, " "));
}
