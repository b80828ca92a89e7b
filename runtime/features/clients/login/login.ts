/** `akshi mcp login` and `logout`. The flow runs in the command, and the node only stores its result. */
import type { Globals } from "../../../base/command/options.ts";
import { printResult } from "../../../base/command/output.ts";
import { askNode } from "../../../base/command/reach.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import { loadConfig } from "../../../base/config/load.ts";
import { agentNamed, type Config } from "../../../base/config/schema.ts";
import {
  loginKey,
  type McpAddress,
  type McpServerConfig,
  usesLogin,
} from "../../../base/config/sections/mcp.ts";
import { barsUrl } from "../../../engine/policy/limits.ts";
import { originOf } from "../../../engine/policy/rules.ts";
import { withChallenge } from "../../../services/protocols/mcp/authorize.ts";
import type { Fetch } from "../../../services/protocols/mcp/fetch.ts";
import { type Details, obtainLogin } from "../../../services/protocols/mcp/oauth.ts";
import { probeServer } from "../../../services/protocols/mcp/probe.ts";
import { withVisitor } from "./browser.ts";

export type LoginOptions = Globals & { agent?: string; browser?: boolean };

function serverNamed(config: Config, name: string, agent: string | undefined): [McpServerConfig, McpAddress] {
  const all =
    agent === undefined
      ? [...config.client.servers, ...config.agents.flatMap(({ mcp }) => mcp.servers)]
      : agentNamed(config, agent).mcp.servers;
  const named = all.filter((server) => server.name === name);
  if (named.length === 0)
    throw new AkshiError(
      "not_found",
      `there is no MCP server named ${JSON.stringify(name)}.${didYouMean(
        name,
        all.map((one) => one.name),
      )}`,
    );
  const remote = named.flatMap((server): [McpServerConfig, McpAddress][] =>
    usesLogin(server.transport) ? [[server, server.transport]] : [],
  );
  const [first] = remote;
  if (!first)
    throw new AkshiError(
      "invalid_argument",
      `MCP server "${name}" takes no login: it needs a url, and no Authorization header.`,
    );
  if (
    !config.client.servers.includes(first[0]) &&
    remote.some(([, place]) => loginKey(name, place) !== loginKey(name, first[1]))
  )
    throw new AkshiError(
      "invalid_argument",
      `agents have different servers named "${name}". Choose one with --agent NAME.`,
    );
  return first;
}

export async function login(options: LoginOptions, name: string): Promise<void> {
  const { config } = loadConfig(options.config);
  const [server, place] = serverNamed(config, name, options.agent);
  const key = loginKey(name, place);
  const fetch: Fetch = async (url, init) => {
    for (const policy of config.governance.policies) {
      const bar = barsUrl(policy, new URL(url));
      if (bar)
        throw new AkshiError(
          "endpoint_denied",
          `the policy bars ${new URL(url).origin}. To allow it, change ${originOf(policy, bar)}`,
        );
    }
    return config.network.fetch(url, init);
  };
  const written = [place.oauth.client_secret, place.oauth.private_key].flatMap((one) => one ?? []);
  const { challenge = {} } = await probeServer(server, fetch);
  const { details, secrets } = await askNode(options, "logins.begin", { key, written });
  const { scope, metadata_url, issuer } = details as Details;
  const old = withChallenge({ details: { scope, metadata_url, issuer } }, challenge);
  const flow = {
    place,
    old,
    fetch,
    now: Date.now,
    secret: (one?: string) => secrets[written.indexOf(one ?? "")],
  };
  const obtained =
    place.oauth.grant === "client_credentials"
      ? await obtainLogin(flow)
      : await withVisitor(place.oauth.callback_port ?? 0, options.browser !== false, (visitor) =>
          obtainLogin({ ...flow, visitor }),
        );
  await askNode(options, "logins.set", { key, server: name, login: obtained });
  const scopes = (obtained.details as Details).scope?.split(" ") ?? [];
  printResult(options, { server: name, logged_in: true, scopes }, () => `Logged in to ${name}.`);
}

export async function logout(options: LoginOptions, name: string): Promise<void> {
  const [, place] = serverNamed(loadConfig(options.config).config, name, options.agent);
  await askNode(options, "logins.set", { key: loginKey(name, place), server: name });
  printResult(
    options,
    { server: name, logged_in: false },
    () => `Removed the tokens of ${name} from the vault.`,
  );
}
