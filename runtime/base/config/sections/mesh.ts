import * as z from "zod";
import { MESH_LIMITS } from "../../limits/mesh.ts";
import { type Address, address, parseAddress, wireguardKey } from "../mesh-values.ts";
import type { Scope } from "../scope.ts";
import { flag, seconds, spellingOf, text, toMs } from "./keys.ts";
import { type Peer, peerSchema, port, resolvePeers } from "./mesh-peers.ts";

const batchSize = z.int().min(1).max(MESH_LIMITS.maxEnvelopes).optional();
const discovery = z.enum(["static", "mdns", "dht"]);

/** Keys that mean nothing in this design, each with the reason. */
const NEEDLESS = {
  strategy: "journals always sync as CRDT changes",
  conflict_resolution: "each segment has one writer, so nothing can conflict",
  max_lag_before_full_sync: "a peer is sent exactly what it lacks, however far behind it is",
};
const needless = (key: keyof typeof NEEDLESS) => ({
  deprecated: true,
  description: `Has no effect: ${NEEDLESS[key]}.`,
});

export const meshSchema = z.strictObject({
  enabled: flag.describe("Whether to sync journals and exchange tasks with peers. Default: false."),
  listen_addr: text.describe("Where peers connect, over mutual TLS. Default: `0.0.0.0:7946`."),
  advertise_addr: address
    .optional()
    .describe("The address that discovery announces. Default: this machine's own."),
  peer_discovery: z
    .union([discovery, z.array(discovery)])
    .optional()
    .describe("How peers' addresses are found: `static`, `mdns`, `dht`, or a list. Default: `static`."),
  bootstrap_peers: z
    .array(address)
    .optional()
    .describe("Addresses at which to look for peers that have no `endpoint`."),
  shared_dir: text.describe("A folder that peers share, through which journals sync without a connection."),
  peers: z.array(peerSchema).max(MESH_LIMITS.maxPeers).optional(),
  sync: z
    .strictObject({
      interval_secs: seconds.describe(
        "The time between repairs. New entries are pushed at once. Default: 5.",
      ),
      batch_size: batchSize.describe("The most entries in one message. Default: 1,000."),
      max_batch_size: spellingOf("batch_size", batchSize),
      strategy: z.enum(["crdt", "snapshot"]).optional().meta(needless("strategy")),
      conflict_resolution: z.enum(["lww", "merge"]).optional().meta(needless("conflict_resolution")),
      max_lag_before_full_sync: z.int().optional().meta(needless("max_lag_before_full_sync")),
    })
    .optional(),
  dht: z
    .strictObject({
      enabled: flag.describe("Default: true if this table is there, or `peer_discovery` names `dht`."),
      listen_port: port.describe("The DHT's TCP port. Default: the one after that of `listen_addr`."),
      bootstrap_nodes: z
        .array(address)
        .optional()
        .describe("The DHT ports of the nodes to join. There are no others."),
      replication_factor: z
        .int()
        .min(1)
        .max(20)
        .optional()
        .describe("Nodes that keep each record. Default: 3."),
    })
    .optional(),
  wireguard: z
    .strictObject({
      enabled: flag.describe(
        "True reaches peers that have a `wireguard_public_key` only through the tunnel. Default: false.",
      ),
      private_key: wireguardKey.optional().describe("Default: one derived from the node's key."),
      listen_port: port.describe("The tunnel's UDP port. Default: 51820."),
      allowed_ips: z
        .array(z.cidrv4())
        .optional()
        .describe("The ranges in which tunnel addresses must lie. Default: `10.192.0.0/10`."),
      address: z
        .ipv4()
        .optional()
        .describe("This node's tunnel address. Default: one in the first range, by its key."),
    })
    .optional(),
  listen_port: spellingOf("listen_addr", port),
  node_name: spellingOf("[identity] name", text),
});
type Raw = z.infer<typeof meshSchema>;

export interface MeshConfig {
  enabled: boolean;
  listen: Address;
  advertise: string | null;
  bootstrapPeers: string[];
  sharedDirectory: string | null;
  /** A reload replaces them. */
  peers: Peer[];
  intervalMs: number;
  batchSize: number;
  mdns: boolean;
  dht: { port: number; bootstrap: string[]; replicas: number } | null;
  wireguard: {
    enabled: boolean;
    privateKey: string | null;
    port: number;
    ranges: string[];
    address: string | null;
  };
}

export function resolveMesh(raw: Raw | undefined = {}, scope: Scope): MeshConfig {
  const { sync = {}, wireguard = {} } = raw;
  for (const key of Object.keys(NEEDLESS) as (keyof typeof NEEDLESS)[])
    if (sync[key] !== undefined && sync[key] !== "crdt")
      scope.at("sync", key).notice(`has no effect: ${NEEDLESS[key]}.`);
  if (raw.enabled === undefined && raw.peers?.length)
    scope.at("peers", 0).notice("is not contacted until [mesh] has enabled = true.");
  const listen = resolveListen(raw, scope);
  const ways = [raw.peer_discovery ?? []].flat();
  const usesDht = raw.dht?.enabled ?? (raw.dht !== undefined || ways.includes("dht"));
  if (ways.includes("dht") && !usesDht)
    scope.at("dht.enabled").error('is false, but peer_discovery names "dht". Change one of them.');
  return {
    enabled: raw.enabled ?? false,
    listen,
    advertise: raw.advertise_addr ?? null,
    bootstrapPeers: raw.bootstrap_peers ?? [],
    sharedDirectory: raw.shared_dir ? scope.resolvePath(raw.shared_dir) : null,
    peers: resolvePeers(raw.peers ?? [], scope.at("peers")),
    intervalMs: toMs(sync.interval_secs) ?? 5000,
    batchSize:
      scope.at("sync").oneOf({ batch_size: sync.batch_size, max_batch_size: sync.max_batch_size }) ?? 1000,
    mdns: ways.includes("mdns"),
    dht: usesDht
      ? {
          port: raw.dht?.listen_port ?? (listen.port && listen.port + 1),
          bootstrap: raw.dht?.bootstrap_nodes ?? [],
          replicas: raw.dht?.replication_factor ?? 3,
        }
      : null,
    wireguard: {
      enabled: wireguard.enabled ?? false,
      privateKey: wireguard.private_key ?? null,
      port: wireguard.listen_port ?? 51_820,
      ranges: wireguard.allowed_ips?.length ? wireguard.allowed_ips : ["10.192.0.0/10"],
      address: wireguard.address ?? null,
    },
  };
}

function resolveListen(raw: Raw, scope: Scope): Address {
  const written = raw.listen_addr === undefined ? undefined : parseAddress(raw.listen_addr);
  if (raw.listen_addr !== undefined && !written)
    scope.at("listen_addr").error('must be an address and a port, such as "0.0.0.0:4820".');
  const port = scope.oneOf({ listen_addr: written?.port, listen_port: raw.listen_port });
  return { host: written?.host ?? "0.0.0.0", port: port ?? 7946 };
}
