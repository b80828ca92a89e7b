import "./with-resolvers.ts";
import { isIP } from "node:net";
import { noise } from "@chainsafe/libp2p-noise";
import { yamux } from "@chainsafe/libp2p-yamux";
import { privateKeyFromRaw } from "@libp2p/crypto/keys";
import { identify } from "@libp2p/identify";
import { type KadDHT, kadDHT, passthroughMapper } from "@libp2p/kad-dht";
import { ping } from "@libp2p/ping";
import { tcp } from "@libp2p/tcp";
import { multiaddr } from "@multiformats/multiaddr";
import { createLibp2p, type Libp2p } from "libp2p";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { type Address, formatAddress, parseAddress } from "../../base/config/mesh-values.ts";
import type { MeshConfig } from "../../base/config/sections/mesh.ts";
import { Signer } from "../../record/identity/signer.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { type Announcement, readAnnouncement } from "./announcement.ts";

type DhtConfig = NonNullable<MeshConfig["dht"]>;

/** A protocol of its own keeps this DHT apart from every public one. */
const PROTOCOL = "/akshi/kad/1.0.0";
const PREFIX = "/akshi/";

const keyOf = (did: string): Uint8Array => Buffer.from(PREFIX + did);
const read = (key: Uint8Array, value: Uint8Array): Announcement | undefined =>
  readAnnouncement(Buffer.from(key).toString().slice(PREFIX.length), value);
const pathOf = ({ host, port }: Address): string =>
  `/${isIP(host) ? `ip${isIP(host)}` : "dns"}/${host}/tcp/${port}`;

/** The seed, then its public key. libp2p's own `generateKeyPairFromSeed` throws on Node 24. */
function keyPairOf(seed: Uint8Array): Uint8Array {
  const { x = "" } = Signer.fromSeed(seed).key.export({ format: "jwk" });
  return Buffer.concat([seed, Buffer.from(x, "base64url")]);
}

/** A private Kademlia DHT of announcements. Each node checks a record's signature before it keeps or uses it. */
export class Dht {
  readonly #closing = new AbortController();

  private constructor(
    private readonly node: Libp2p<{ dht: KadDHT }>,
    private readonly config: DhtConfig,
  ) {}

  /** Without `server` it only asks, and listens nowhere. */
  static async open(config: DhtConfig, server?: { host: string; seed: Uint8Array }): Promise<Dht> {
    const address = server && {
      host: server.host === "localhost" ? "127.0.0.1" : server.host,
      port: config.port,
    };
    const node = await createLibp2p({
      privateKey: server && privateKeyFromRaw(keyPairOf(server.seed)),
      addresses: { listen: address ? [pathOf(address)] : [] },
      transports: [tcp()],
      connectionEncrypters: [noise()],
      streamMuxers: [yamux()],
      services: {
        identify: identify({ protocolPrefix: "akshi" }),
        ping: ping({ protocolPrefix: "akshi" }),
        dht: kadDHT({
          protocol: PROTOCOL,
          clientMode: !server,
          kBucketSize: config.replicas,
          peerInfoMapper: passthroughMapper,
          allowQueryWithZeroPeers: true,
          initialQuerySelfInterval: 100,
          validators: {
            async akshi(key, value) {
              if (!read(key, value)) throw new Error("the record is not signed by the node that it names");
            },
          },
          selectors: {
            akshi(key, values) {
              const times = values.map((value) => read(key, value)?.issued ?? -Infinity);
              return times.indexOf(Math.max(...times));
            },
          },
        }),
      },
    }).catch((error: unknown) => {
      const where = address ? ` on ${formatAddress(address)}. Change [mesh.dht] listen_port` : "";
      throw new AkshiError("conflict", `the DHT cannot start${where} (${messageOf(error).split("\n")[0]})`);
    });
    return new Dht(node, config);
  }

  get port(): number | undefined {
    return this.node.getMultiaddrs()[0]?.nodeAddress().port;
  }

  /** The nodes that it is connected to. */
  get size(): number {
    return this.node.getPeers().length;
  }

  bootstrap(): Promise<{ address: string; error: string | null }[]> {
    return Promise.all(
      this.config.bootstrap.map(async (address) => {
        try {
          const options = { signal: this.#deadline() };
          const connection = await this.node.dial(
            multiaddr(pathOf(parseAddress(address) as Address)),
            options,
          );
          // It joins the routing table only once it has said which protocols it speaks.
          await (await connection.newStream(PROTOCOL, options)).close();
          return { address, error: null };
        } catch (error) {
          return { address, error: messageOf(error) };
        }
      }),
    );
  }

  /** Returns how many other nodes now keep it. */
  async publish(announcement: Announcement): Promise<number> {
    const value = Buffer.from(JSON.stringify(announcement));
    let kept = 0;
    for await (const event of this.node.services.dht.put(keyOf(announcement.did), value, {
      signal: this.#deadline(),
    }))
      if (event.name === "PEER_RESPONSE" && event.messageName === "PUT_VALUE") kept++;
    return kept;
  }

  async resolve(did: string): Promise<Announcement | undefined> {
    const signal = this.#deadline();
    let latest: Announcement | undefined;
    try {
      for await (const event of this.node.services.dht.get(keyOf(did), { signal })) {
        const found = event.name === "VALUE" ? readAnnouncement(did, event.value) : undefined;
        if (found && found.issued > (latest?.issued ?? -Infinity)) latest = found;
      }
    } catch (error) {
      if (!signal.aborted && (error as Error).name !== "NotFoundError") throw error;
    }
    return latest;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.node.stop();
  }

  #deadline(): AbortSignal {
    const late = new AbortController();
    setTimeout(
      () => late.abort(new Error("the DHT did not answer in time")),
      MESH_LIMITS.dhtTimeoutMs,
    ).unref();
    return AbortSignal.any([this.#closing.signal, late.signal]);
  }
}
