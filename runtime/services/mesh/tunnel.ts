/** The WireGuard configuration of a mesh. WireGuard's own tools apply it. */
import { createPrivateKey, createPublicKey, hash } from "node:crypto";
import ipaddr from "ipaddr.js";
import { AkshiError } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import { formatAddress, parseAddress } from "../../base/config/mesh-values.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import type { MeshConfig } from "../../base/config/sections/mesh.ts";
import type { Identity } from "../../record/identity/identity.ts";

const X25519_PKCS8_PREFIX = Buffer.from("302e020100300506032b656e04220420", "hex");
/** Often enough to keep a NAT's mapping open. */
const KEEPALIVE_SECS = 25;

export function tunnelKeys(
  identity: Identity,
  configured: string | null,
): { privateKey: string; publicKey: string } {
  const secret = configured ? Buffer.from(configured, "base64") : identity.derive("wireguard");
  const key = createPrivateKey({
    key: Buffer.concat([X25519_PKCS8_PREFIX, secret]),
    format: "der",
    type: "pkcs8",
  });
  const { x = "" } = createPublicKey(key).export({ format: "jwk" });
  return { privateKey: secret.toString("base64"), publicKey: Buffer.from(x, "base64url").toString("base64") };
}

/** From the node's key, so that two nodes on one machine do not clash. */
export const interfaceOf = (did: string): string => `akshi${sha256Hex(did).slice(0, 6)}`;

/** Every node works out the same address for a key, so none need be handed out. */
function addressOf(
  { wireguard: { ranges } }: MeshConfig,
  did: string,
  written: string | null | undefined,
): string {
  const parsed = ranges.map((range) => ipaddr.IPv4.parseCIDR(range));
  if (written) {
    if (parsed.some((range) => ipaddr.IPv4.parse(written).match(range))) return written;
    throw new AkshiError(
      "invalid_config",
      `the tunnel address ${written} is outside [mesh.wireguard] allowed_ips`,
    );
  }
  const bytes = Buffer.from(ipaddr.IPv4.networkAddressFromCIDR(ranges[0] ?? "").octets);
  const hosts = Math.max(1, 2 ** (32 - (parsed[0]?.[1] ?? 32)) - 2);
  bytes.writeUInt32BE(bytes.readUInt32BE() + 1 + (hash("sha256", did, "buffer").readUInt32BE() % hosts));
  return bytes.join(".");
}

/** Where a peer's mesh port is, inside the tunnel. */
export function tunnelEndpointOf(mesh: MeshConfig, peer: Peer): string {
  const port = parseAddress(peer.endpoint ?? "")?.port ?? mesh.listen.port;
  return formatAddress({ host: addressOf(mesh, peer.did, peer.tunnel?.address), port });
}

export interface TunnelPlan {
  interface: string;
  address: string;
  peers: { name: string; address: string; endpoint: string | null; public_key: string }[];
}

export function planTunnel(mesh: MeshConfig, did: string): TunnelPlan {
  const address = addressOf(mesh, did, mesh.wireguard.address);
  const peers = mesh.peers.flatMap(({ name, tunnel, ...peer }) => {
    if (!tunnel || peer.did === did) return [];
    const host = parseAddress(peer.endpoint ?? "")?.host;
    const endpoint = host ? formatAddress({ host, port: tunnel.port ?? mesh.wireguard.port }) : null;
    return [
      { name, address: addressOf(mesh, peer.did, tunnel.address), endpoint, public_key: tunnel.publicKey },
    ];
  });
  const taken = new Set([address]);
  for (const peer of peers) {
    if (taken.has(peer.address)) {
      const fix = "Set [mesh.wireguard] address there, and the same as its tunnel_address here";
      throw new AkshiError(
        "invalid_config",
        `"${peer.name}" has the tunnel address of another node, ${peer.address}. ${fix}.`,
      );
    }
    taken.add(peer.address);
  }
  return { interface: interfaceOf(did), address, peers };
}

/** For `wg-quick`. Each value has passed the config's checks, so none can add a line. */
export function renderTunnel({ address, peers }: TunnelPlan, port: number, privateKey: string): string {
  const sections = peers.map((peer) => [
    ...["", `# ${peer.name}`, "[Peer]", `PublicKey = ${peer.public_key}`, `AllowedIPs = ${peer.address}/32`],
    ...(peer.endpoint ? [`Endpoint = ${peer.endpoint}`, `PersistentKeepalive = ${KEEPALIVE_SECS}`] : []),
  ]);
  const own = [
    "[Interface]",
    `PrivateKey = ${privateKey}`,
    `Address = ${address}/32`,
    `ListenPort = ${port}`,
  ];
  return `${[...own, ...sections.flat()].join("\n")}\n`;
}
