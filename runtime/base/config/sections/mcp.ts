import * as z from "zod";
import { sha256Hex } from "../../common/hash.ts";
import type { Permission } from "../permissions.ts";
import type { Scope } from "../scope.ts";
import { guessSecrets, isSecretName } from "../secrets.ts";
import { flag, seconds, spellingOf, text, toMs } from "./keys.ts";
import { checkMcpOAuth, type McpOAuth, mcpOAuthSchema, secretsOf } from "./oauth.ts";

const names = z.array(z.string().min(1)).optional();
const noNul = z.string().regex(/^[^\0]*$/, "must not hold a NUL character");

export const mcpServerSchema = z.strictObject({
  name: z.string().min(1).max(128).describe("What the agent calls the server."),
  argv: z.array(noNul).min(1).optional().describe("The command that starts it, to speak over stdio."),
  env: z
    .record(z.string(), z.union([noNul, z.number(), z.boolean()]))
    .optional()
    .describe("The command's whole environment, besides `PATH`. The agent never sees it."),
  cwd: text.describe("The command's folder. Default: that of the config file."),
  url: text.describe("Its HTTP address, in place of `argv`."),
  transport: z
    .enum(["auto", "streamable", "sse"])
    .optional()
    .describe("How `url` is spoken to: Streamable HTTP, or the older SSE transport. Default: `auto`."),
  headers: z
    .record(
      z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/),
      z.string().regex(/^[\t\x20-\x7e]*$/, "must be one line of ASCII"),
    )
    .optional()
    .describe("Sent with each request to `url`. The agent never sees them."),
  oauth: mcpOAuthSchema.optional().describe("How it is logged in to. Most servers need none of these keys."),
  allow_tools: names.describe("The only tools that the agent may use. `*` matches any text. Default: all."),
  deny_tools: names.describe("Tools that it may not use, even if `allow_tools` matches them."),
  timeout_secs: seconds.describe("The wait for the server to start, and for one call. Default: 60."),
  protocol: z
    .enum(["auto", "legacy", "modern"])
    .optional()
    .describe("The era of MCP: `legacy` is up to 2025-11-25, `modern` is 2026-07-28. Default: `auto`."),
  command: spellingOf("argv", noNul.min(1).optional()),
  args: spellingOf("argv", z.array(noNul).optional()),
});
type RawServer = z.infer<typeof mcpServerSchema>;

export const agentMcpKeys = {
  mcp_servers: z.array(mcpServerSchema).optional(),
  mcp_serve: flag.describe(
    "Serve the agent at `/api/v1/mcp/NAME`. Default: true if it has the `mcp` capability.",
  ),
};

export interface McpCommand {
  kind: "stdio";
  argv: string[];
  env: Record<string, string>;
  cwd: string;
}

export interface McpAddress {
  kind: "http";
  url: string;
  headers: Record<string, string>;
  flavour: "auto" | "streamable" | "sse";
  oauth: McpOAuth;
}

export function usesLogin(place: McpCommand | McpAddress): place is McpAddress {
  return place.kind === "http" && !Object.keys(place.headers).some((name) => /^authorization$/i.test(name));
}

/** Entries share a login if they have the same name, address and client. A token never follows an entry to a new address. */
export function loginKey(name: string, { url, oauth }: McpAddress): string {
  return `mcp ${sha256Hex(JSON.stringify([name, url, oauth.client_id, oauth.grant ?? "authorization_code"]))}`;
}

export interface McpServerConfig {
  name: string;
  transport: McpCommand | McpAddress;
  /** Null allows all. */
  allowTools: string[] | null;
  denyTools: string[];
  timeoutMs: number;
  protocol: "auto" | "legacy" | "modern";
  /** What its entry seems to hold that must reach no agent and no log. */
  secrets: string[];
}

export interface AgentMcp {
  servers: McpServerConfig[];
  /** Whether the HTTP API serves the agent. */
  serve: boolean;
}

export function resolveAgentMcp(
  raw: z.infer<z.ZodObject<typeof agentMcpKeys>>,
  scope: Scope,
  permissions: ReadonlySet<Permission>,
): AgentMcp {
  const servers = (raw.mcp_servers ?? []).map((server, index, all) => {
    const at = scope.at("mcp_servers", index);
    if (all.findIndex(({ name }) => name === server.name) < index)
      at.at("name").error(`another server of this agent is named "${server.name}". Rename one.`);
    return resolveMcpServer(server, at);
  });
  const granted = permissions.has("mcp.call") || permissions.has("mcp.list");
  if (servers.length > 0 && !granted)
    scope.at("mcp_servers").notice('has no effect until capabilities holds "mcp".');
  return { servers, serve: raw.mcp_serve ?? granted };
}

export function resolveMcpServer(raw: RawServer, scope: Scope): McpServerConfig {
  return {
    name: raw.name,
    transport: resolveTransport(raw, scope),
    allowTools: raw.allow_tools ?? null,
    denyTools: raw.deny_tools ?? [],
    timeoutMs: toMs(raw.timeout_secs) ?? 60_000,
    protocol: raw.protocol ?? "auto",
    secrets: [
      ...secretsIn(raw.env, scope.at("env")),
      ...secretsIn(raw.headers, scope.at("headers")),
      ...secretsInAddress(scope),
      ...secretsOf(raw.oauth),
      ...secretsInArguments([raw.url ?? "", ...(raw.argv ?? raw.args ?? [])]),
    ],
  };
}

function resolveTransport(raw: RawServer, scope: Scope): McpServerConfig["transport"] {
  if (raw.args && !raw.command) scope.at("args").error('needs command. Or write argv = ["COMMAND", "ARG"].');
  const command = raw.command === undefined ? undefined : [raw.command, ...(raw.args ?? [])];
  const argv = scope.oneOf({ argv: raw.argv, command });
  const unused =
    raw.url === undefined
      ? { headers: raw.headers, transport: raw.transport, oauth: raw.oauth }
      : { argv, env: raw.env, cwd: raw.cwd };
  for (const [key, value] of Object.entries(unused)) {
    if (value) scope.at(key).error(`does not apply to a server ${raw.url ? "with" : "without"} a url.`);
  }
  if (raw.url !== undefined) {
    const url = URL.canParse(raw.url) ? new URL(raw.url) : undefined;
    if (!url || !/^https?:$/.test(url.protocol))
      scope.at("url").error("must start with http:// or https://.");
    else if (url.username || url.password) scope.at("url").error("holds a password. Put it in headers.");
    const { headers = {}, transport: flavour = "auto", oauth = {} } = raw;
    const place = { kind: "http", url: raw.url, headers, flavour, oauth } as const;
    checkMcpOAuth(oauth, scope.at("oauth"));
    if (raw.oauth && !usesLogin(place))
      scope.at("oauth").error("and the Authorization header both give the credential. Keep one of them.");
    return place;
  }
  if (!argv?.[0]) scope.error('needs argv = ["COMMAND", "ARG"], or url = "https://…".');
  return {
    kind: "stdio",
    argv: argv ?? [],
    env: Object.fromEntries(Object.entries(raw.env ?? {}).map(([key, value]) => [key, String(value)])),
    cwd: scope.resolvePath(raw.cwd ?? "."),
  };
}

/** One run of letters and digits together, as keys are and as names, places and addresses are not. */
const OPAQUE = /^(?=.*\d)(?=.*[a-z])\w[\w+/=.~-]{11,}$/i;

/** A value goes by its own name, and by those of the variables in it. Taking every value for a secret would damage results. */
function secretsIn(values: Record<string, unknown> = {}, scope: Scope): string[] {
  return Object.entries(values).flatMap(([name, value]) => {
    const place = [...scope.path, name].join(".");
    const parts = scope.variables
      .filter(({ path }) => path.join(".") === place)
      .flatMap((variable) => {
        const part = scope.env[variable.name] ?? "";
        return OPAQUE.test(part) ? part : [name, variable.name].flatMap((one) => guessSecrets(one, part));
      });
    return typeof value === "string" ? [...guessSecrets(name, value), ...parts] : [];
  });
}

/** What follows an option such as `--api-key`, and the passwords and keys inside addresses. */
export function secretsInArguments(argv: readonly string[]): string[] {
  return argv.flatMap((word, index) => {
    const option = /^--[\w-]+$/.exec(argv[index - 1] ?? "")?.[0] ?? "";
    return guessSecrets(word.startsWith("-") ? "" : option, word);
  });
}

/** Some servers take their key in the `url` or among the arguments, where only a variable's name marks it. */
function secretsInAddress(scope: Scope): string[] {
  const places = ["url", "argv", "args"].map((key) => `${[...scope.path, key].join(".")}.`);
  return scope.variables
    .filter(
      ({ name, path }) =>
        isSecretName(name) && places.some((place) => `${path.join(".")}.`.startsWith(place)),
    )
    .flatMap(({ name }) => scope.env[name] || []);
}
