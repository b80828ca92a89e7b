/** The server that a run of the proxy stands before. */
import { AkshiError } from "../../../base/common/errors.ts";
import { sha256Hex } from "../../../base/common/hash.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import type { Config } from "../../../base/config/schema.ts";
import { guessSecrets } from "../../../base/config/secrets.ts";
import { type McpServerConfig, secretsInArguments } from "../../../base/config/sections/mcp.ts";
import type { ProxyOptions } from "./wire.ts";

/** The client has its own limit, and cancels. */
const TIMEOUT_MS = 24 * 3_600_000;

export function serverOf({ client, profile }: Config, options: ProxyOptions): McpServerConfig {
  const { server: named, argv, env, cwd, name = "proxy", allow_tools, deny_tools = [] } = options;
  if (named === undefined) {
    // The client chose the command and its environment, as it would have without the proxy.
    const own = Object.entries(env).filter(([variable]) => !variable.startsWith("AKSHI_"));
    return {
      name,
      transport: { kind: "stdio", argv, env: Object.fromEntries(own), cwd },
      allowTools: allow_tools ?? null,
      denyTools: deny_tools,
      timeoutMs: TIMEOUT_MS,
      protocol: "auto",
      secrets: [
        ...own.flatMap(([variable, value]) => guessSecrets(variable, value)),
        ...secretsInArguments(argv),
      ],
    };
  }
  const server = client.servers.find((one) => one.name === named);
  if (server) return server;
  const hint = didYouMean(
    named,
    client.servers.map((one) => one.name),
  );
  const where = profile ? ` in profile ${profile}` : "";
  throw new AkshiError("not_found", `there is no [[mcp_servers]] entry "${named}"${where}.${hint}`);
}

/** What its tools are pinned under. Commands with no name are told apart by their words. */
export function pinnedAs({ server, name, argv }: ProxyOptions): string {
  return server ?? name ?? `proxy-${sha256Hex(JSON.stringify(argv)).slice(0, 8)}`;
}
