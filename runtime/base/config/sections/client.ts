/** Coding clients: the MCP servers that are proxied for them, and the entry under which their calls are judged. */
import * as z from "zod";
import { didYouMean } from "../../common/strings.ts";
import type { Scope } from "../scope.ts";
import type { AgentConfig } from "../types.ts";
import { agentSchema, type AgentSurroundings, CLIENT_NAME, resolveAgentSettings } from "./agent.ts";
import { count, text } from "./keys.ts";
import { type McpServerConfig, mcpServerSchema, resolveMcpServer } from "./mcp.ts";

const names = z.array(z.string().min(1)).optional();

export const clientKeys = {
  extends: z
    .union([z.array(z.string().min(1)), z.string().min(1)])
    .optional()
    .describe("Config files that this one builds on. Later ones win, and this one last."),
  profiles: z
    .record(
      z.string(),
      z.looseObject({
        match_paths: names.describe("Chooses the profile in these folders. `*` matches anything."),
        match_remotes: names.describe(
          "Chooses it in a repository with such a remote, as `github.com/acme/*`.",
        ),
        use_mcp_servers: names.describe("The `[[mcp_servers]]` that it keeps. Default: all."),
      }),
    )
    .optional()
    .describe("Named sets of keys that lie over the rest."),
  mcp_servers: z.array(mcpServerSchema).optional(),
  client: agentSchema
    .pick({ filesystem: true, endpoints: true, approval: true })
    .extend({
      capabilities: names.describe(
        "What a coding client may do. Default: `filesystem`, `shell`, `http` and `mcp`.",
      ),
      max_calls: count.describe("Tool calls in one run of `akshi proxy`. Default: 0, for unlimited."),
      instructions: text.describe("A Markdown file that `akshi connect` gives to each client."),
    })
    .optional()
    .describe("The grants of a coding client. Until they are set, its paths and endpoints are all."),
};

export interface ClientConfig {
  agent: AgentConfig;
  servers: McpServerConfig[];
  maxCalls: number;
  instructionsFile: string | null;
}

export function resolveClient(
  raw: z.infer<z.ZodObject<typeof clientKeys>>,
  profile: string | undefined,
  scope: Scope,
  surroundings: AgentSurroundings,
): ClientConfig {
  const { max_calls: maxCalls = 0, instructions, ...grants } = raw.client ?? {};
  const capabilities = grants.capabilities ?? ["filesystem", "shell", "http", "mcp"];
  const entry = { name: CLIENT_NAME, endpoints: { allowed: ["*"] }, ...grants, capabilities };
  const agent = resolveAgentSettings(
    entry,
    { code: { kind: "wasm", path: "" }, job: {}, watches: false },
    scope.at("client"),
    surroundings,
  );
  const { allowed_paths: reads, writable_paths: writes } = grants.filesystem ?? {};
  // What may be written may be read, so a limit on reading also ends the default for writing.
  const filesystem = {
    allowedPaths: reads ? agent.filesystem.allowedPaths : ["/"],
    writablePaths: (reads ?? writes) ? agent.filesystem.writablePaths : ["/"],
  };

  const servers = (raw.mcp_servers ?? []).map((server, index) =>
    resolveMcpServer(server, scope.at("mcp_servers", index)),
  );
  const known = servers.map(({ name }) => name);
  known.forEach(
    (name, index) =>
      known.indexOf(name) < index &&
      scope.at("mcp_servers", index, "name").error(`another server is named "${name}". Rename one.`),
  );
  const chosen = profile === undefined ? undefined : raw.profiles?.[profile]?.use_mcp_servers;
  for (const name of chosen?.filter((one) => !known.includes(one)) ?? [])
    scope
      .at("profiles", profile ?? "", "use_mcp_servers")
      .error(`"${name}" is not among the [[mcp_servers]].${didYouMean(name, known)}`);
  return {
    agent: { ...agent, filesystem },
    servers: servers.filter(({ name }) => chosen?.includes(name) ?? true),
    maxCalls,
    instructionsFile: instructions ? scope.resolvePath(instructions) : null,
  };
}
