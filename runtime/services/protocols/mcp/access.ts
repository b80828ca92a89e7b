import type { Clock } from "../../../base/common/clock.ts";
import { type McpServerConfig, usesLogin } from "../../../base/config/sections/mcp.ts";
import { type Outbound } from "../../../base/network/outbound.ts";
import type { Logins } from "../../broker/logins.ts";
import type { Fetch } from "./fetch.ts";

/** Gives the `fetch` by which a server is reached. */
export type Reach = (server: McpServerConfig) => Promise<Fetch>;

/** How the node reaches servers that have a `url`. */
export class McpAccess {
  constructor(private readonly parts: { logins: Logins; clock: Clock; network: Outbound }) {}

  /** A renewal of a token is recorded as this agent's. */
  for(agent: string): Reach {
    return async ({ name, transport: place }) => {
      const { logins, clock: now, network } = this.parts;
      const plain: Fetch = (url, init) => network.fetch(url, init);
      if (!usesLogin(place)) return plain;
      return (await import("./authorize.ts")).authorized(plain, { agent, name, place, logins, now });
    };
  }
}
