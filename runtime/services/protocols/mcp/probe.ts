import { AkshiError, toAkshiError } from "../../../base/common/errors.ts";
import { type McpServerConfig, usesLogin } from "../../../base/config/sections/mcp.ts";
import { challengeIn, loginNeeded } from "./authorize.ts";
import type { Fetch } from "./fetch.ts";
import type { Challenge } from "./oauth.ts";
import { McpUpstream, type Tool } from "./upstream.ts";

/** Lists a server's tools with no node and no token, unless it asks for one. */
export async function probeServer(
  server: McpServerConfig,
  reach: Fetch,
): Promise<{ tools?: Tool[]; challenge?: Challenge }> {
  let challenge: Challenge | undefined;
  const watching: Fetch = async (url, init) => {
    const response = await reach(url, init);
    const asked = usesLogin(server.transport) ? challengeIn(response) : undefined;
    if (!asked) return response;
    challenge = asked;
    await response.body?.cancel();
    throw loginNeeded(server.name);
  };
  const upstream = new McpUpstream(
    server,
    async () => watching,
    () => undefined,
  );
  try {
    return { tools: await upstream.listTools(new AbortController().signal) };
  } catch (thrown) {
    if (challenge) return { challenge };
    const { code, detail } = toAkshiError(thrown);
    throw new AkshiError(code, upstream.secrets.text(detail));
  } finally {
    await upstream.close();
  }
}
