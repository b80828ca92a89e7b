import type { LookupAddress } from "node:dns";
import { isIP } from "node:net";
import type { Agent, buildConnector } from "undici";
import { AkshiError } from "../../base/common/errors.ts";
import { OutboundAgent } from "../../base/network/dispatcher.ts";
import { DIRECT, type NetworkSettings } from "../../base/network/proxies.ts";
import { addressRefusal, type Reach } from "./addresses.ts";

export type Resolver = (host: string) => Promise<LookupAddress[]>;

/** What an endpoint's entry says of its connections. */
export interface Purpose {
  /** The agent chose the whole host name. */
  anyHost?: boolean;
  webSocket?: boolean;
}

/** Makes connections. A name is resolved once for each, and without a proxy only the addresses just checked are dialled. */
export class Dialer {
  /** Apart, so that a connection opened for one reach is never reused for another. */
  readonly #agents = new Map<string, Agent>();

  constructor(
    private readonly resolve: Resolver,
    private readonly ownPorts: ReadonlySet<number>,
    private readonly network: NetworkSettings = DIRECT,
  ) {}

  dispatcher(reach: Reach, { anyHost = false, webSocket = false }: Purpose = {}): Agent {
    const key = `${reach} ${anyHost} ${webSocket}`;
    const agent =
      this.#agents.get(key) ??
      new OutboundAgent(this.network, {
        alwaysTunnel: webSocket,
        check: async ({ hostname, port, protocol }: buildConnector.Options, proxied) => {
          const addresses = await this.#addressesOf(hostname, proxied, anyHost);
          for (const { address } of addresses) {
            const refusal = addressRefusal(
              address,
              Number(port) || (protocol === "https:" ? 443 : 80),
              reach,
              this.ownPorts,
            );
            if (refusal) throw refusal;
          }
          return addresses;
        },
      });
    this.#agents.set(key, agent);
    return agent;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].map((agent) => agent.destroy()));
  }

  /** Behind a proxy, often only the proxy can resolve a name. That is left to it if the operator wrote the name. */
  async #addressesOf(hostname: string, proxied: boolean, anyHost: boolean): Promise<LookupAddress[]> {
    const family = isIP(hostname);
    if (family) return [{ address: hostname, family }];
    try {
      return await this.resolve(hostname);
    } catch (error) {
      if (!proxied) throw error;
      if (!anyHost) return [];
      throw new AkshiError(
        "endpoint_denied",
        `only the proxy could resolve ${hostname}, so it may be a private host, which "*" never covers. To allow it, name it in an [[agents.endpoints]] url`,
      );
    }
  }
}
