import { agentNamed, type Config } from "../../base/config/schema.ts";
import { originEndpoint } from "../../base/config/sections/endpoints.ts";
import type { Traces } from "../../record/audit/traces.ts";
import type { TokenGate } from "../../services/broker/logins.ts";
import { throughFrontDoor } from "./front-door.ts";
import type { Gate } from "./gate.ts";

/** A request for a token needs no grant of the agent's, but the policy's lists of endpoints apply, and it has a receipt. */
export function tokenGate(parts: { config: Config; gate: Gate; traces: Traces }): TokenGate {
  return async <T extends { status: number }>(
    name: string,
    method: string,
    url: URL,
    send: () => Promise<T>,
  ) => {
    const { config, gate } = parts;
    const agent = name === config.client.agent.name ? config.client.agent : agentNamed(config, name);
    // Others may share the renewal, so it does not end with the call that began it.
    const visit = { agent, door: "oauth", signal: new AbortController().signal };
    let response: T | undefined;
    await throughFrontDoor(parts, visit, (session) =>
      gate.act(session, "oauth.request", {
        permission: null,
        target: `${method} ${url.origin}${url.pathname}`,
        effect: "outside",
        readOnly: true,
        resource: { kind: "endpoint", url, endpoint: originEndpoint("oauth", url) },
        // The answer holds tokens, so it stays out of the outcome, which is traced.
        perform: async () => ({ value: null, facts: { status: (response = await send()).status } }),
      }),
    );
    return response as T;
  };
}
