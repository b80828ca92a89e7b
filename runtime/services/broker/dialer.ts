import type { LookupAddress } from "node:dns";
import { isIP, type LookupFunction } from "node:net";
import { Agent, buildConnector } from "undici";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";
import { addressRefusal, type Reach } from "./addresses.ts";

export type Resolver = (host: string) => Promise<LookupAddress[]>;

/** Makes connections. A name is resolved once for each, and only the addresses just checked are dialled. */
export class Dialer {
  /** Apart, so that a connection opened for one reach is never reused for another. */
  readonly #agents = new Map<Reach, Agent>();

  constructor(
    private readonly resolve: Resolver,
    private readonly ownPorts: ReadonlySet<number>,
  ) {}

  dispatcher(reach: Reach): Agent {
    let agent = this.#agents.get(reach);
    if (!agent) {
      const connect: buildConnector.connector = (options, callback) =>
        void this.#checked(options, reach).then(
          (addresses) =>
            buildConnector({ lookup: answering(addresses), autoSelectFamily: true, timeout: 30_000 })(
              options,
              callback,
            ),
          (error: Error) => callback(error, null),
        );
      // The endpoint's own timeout governs.
      agent = new Agent({
        connect,
        headersTimeout: 0,
        bodyTimeout: 0,
        webSocket: { maxPayloadSize: BROKER_LIMITS.maxMessageBytes },
      });
      this.#agents.set(reach, agent);
    }
    return agent;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].map((agent) => agent.destroy()));
  }

  async #checked(
    { hostname, port, protocol }: buildConnector.Options,
    reach: Reach,
  ): Promise<LookupAddress[]> {
    const family = isIP(hostname);
    const addresses = family ? [{ address: hostname, family }] : await this.resolve(hostname);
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
  }
}

function answering(addresses: LookupAddress[]): LookupFunction {
  return (_host, _options, callback) => callback(null, addresses);
}
