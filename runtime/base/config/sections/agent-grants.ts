import { join } from "node:path";
import * as z from "zod";
import { BUILT_INS } from "../built-ins.ts";
import type { Permission } from "../permissions.ts";
import type { Scope } from "../scope.ts";
import type { AgentConfig } from "../types.ts";
import { resolveCapability } from "./capability.ts";

const paths = z.array(z.string().min(1)).optional();

export const agentGrantKeys = {
  capabilities: z
    .union([z.array(z.string()), z.record(z.string(), z.boolean())])
    .optional()
    .describe(
      'What the agent may do, such as `["database.read", "findings"]`. Default: nothing, or what a built-in needs.',
    ),
  filesystem: z
    .strictObject({
      allowed_paths: paths.describe("Files and folders that the agent may read."),
      writable_paths: paths.describe("Files and folders that it may also write."),
    })
    .optional(),
};
type Raw = z.infer<z.ZodObject<typeof agentGrantKeys>>;

export function resolveAgentGrants(
  raw: Raw,
  { code, job }: Pick<AgentConfig, "code" | "job">,
  scope: Scope,
): Pick<AgentConfig, "permissions" | "impliedGrants" | "filesystem"> {
  const { needs = [], output = "" } = (code.kind === "built-in" ? BUILT_INS[code.name] : undefined) ?? {};
  const permissions = new Set(raw.capabilities ? listed(raw.capabilities, scope.at("capabilities")) : needs);
  const absolute = (written: string[] = []): string[] => written.map((path) => scope.resolvePath(path));
  const allowedPaths = absolute(raw.filesystem?.allowed_paths);
  const writablePaths = absolute(raw.filesystem?.writable_paths);
  if (allowedPaths.length > 0 && !permissions.has("filesystem.read")) {
    scope.at("filesystem.allowed_paths").notice('has no effect until capabilities holds "filesystem.read".');
  }
  if (writablePaths.length > 0 && !permissions.has("filesystem.write")) {
    scope
      .at("filesystem.writable_paths")
      .notice('has no effect until capabilities holds "filesystem.write".');
  }
  if (code.kind === "built-in" && job.workspaceDir) allowedPaths.push(job.workspaceDir);
  if (needs.includes("filesystem.write") && job.workspaceDir)
    writablePaths.push(join(job.workspaceDir, output));
  return {
    permissions,
    impliedGrants: !raw.capabilities && needs.length > 0,
    filesystem: { allowedPaths, writablePaths },
  };
}

function listed(capabilities: string[] | Record<string, boolean>, scope: Scope): Permission[] {
  if (Array.isArray(capabilities))
    return capabilities.flatMap((name, index) => resolveCapability(name, scope.at(index)));
  const settings = new Map<Permission, Record<string, boolean>>();
  for (const [name, granted] of Object.entries(capabilities)) {
    for (const permission of resolveCapability(name, scope.at(name))) {
      settings.set(permission, { ...settings.get(permission), [name]: granted });
    }
  }
  return [...settings].flatMap(([permission, spellings]) => (scope.oneOf(spellings) ? [permission] : []));
}
