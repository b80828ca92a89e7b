import * as z from "zod";
import { address, didOfPublicKey, wireguardKey } from "../mesh-values.ts";
import type { Scope } from "../scope.ts";
import { flag, spellingOf, text } from "./keys.ts";
import { topicName } from "./sync.ts";

export const port = z.int().min(0).max(65_535).optional();

export const peerSchema = z.strictObject({
  name: z
    .string()
    .regex(
      /^[A-Za-z0-9][\w.-]{0,63}$/,
      "use up to 64 letters, digits and _ . -, starting with a letter or digit",
    )
    .optional()
    .describe("What this node calls the peer, as in `agent@name`. Default: the end of its DID."),
  endpoint: address
    .optional()
    .describe("Its `listen_addr`. Leave it out for a peer that is discovered, relayed, or calls this node."),
  public_key: text.describe("What `akshi mesh keygen` prints there, or its did:key."),
  topics: z.array(topicName).optional().describe("The only journals that it may write. Default: all."),
  agents: z.array(z.string()).optional().describe("The only agents that it may send tasks to. Default: all."),
  introducer: flag.describe(
    "True also takes entries that it relays from nodes not listed here. Default: false.",
  ),
  wireguard_public_key: wireguardKey
    .optional()
    .describe("Its key for a tunnel, which `akshi mesh keygen` prints too."),
  wireguard_port: port.describe("Its `[mesh.wireguard] listen_port`. Default: the same as this node's."),
  tunnel_address: z.ipv4().optional().describe("Its `[mesh.wireguard] address`, if it sets one."),
  node_did: spellingOf("public_key", text),
  dashboard_port: port.meta({ deprecated: true, description: "Has no effect: peers meet at `listen_addr`." }),
});

export interface Peer {
  name: string;
  did: string;
  endpoint: string | null;
  /** Null is all. */
  topics: string[] | null;
  agents: string[] | null;
  introducer: boolean;
  tunnel: { publicKey: string; port: number | null; address: string | null } | null;
}

export function resolvePeers(entries: z.infer<typeof peerSchema>[], scope: Scope): Peer[] {
  const peers: Peer[] = [];
  entries.forEach((raw, index) => {
    const here = scope.at(index);
    const peer = resolvePeer(raw, here);
    if (peers.some(({ name }) => name === peer.name))
      here.at("name").error(`another peer is named "${peer.name}". Rename one.`);
    const twin = peers.find(({ did }) => did && did === peer.did);
    if (twin) here.at("public_key").error(`is also the key of "${twin.name}". Each node has its own.`);
    peers.push(peer);
  });
  return peers;
}

function resolvePeer(raw: z.infer<typeof peerSchema>, scope: Scope): Peer {
  const keyAt = (key: "public_key" | "node_did"): string | undefined => {
    const written = raw[key];
    const did = written && didOfPublicKey(written.trim());
    if (written && !did)
      scope.at(key).error("is not a node's key. Paste what `akshi mesh keygen` prints on the peer.");
    return did;
  };
  const did = scope.oneOf({ public_key: keyAt("public_key"), node_did: keyAt("node_did") }) ?? "";
  if (!raw.public_key && !raw.node_did)
    scope.error("needs public_key, which `akshi mesh keygen` prints on the peer.");
  if (raw.dashboard_port !== undefined)
    scope.at("dashboard_port").notice("has no effect: peers meet at listen_addr, never at the dashboard.");
  for (const key of ["wireguard_port", "tunnel_address"] as const)
    if (raw[key] !== undefined && !raw.wireguard_public_key)
      scope.at(key).error("needs wireguard_public_key.");
  return {
    name: raw.name ?? did.slice(-8),
    did,
    endpoint: raw.endpoint ?? null,
    topics: raw.topics ?? null,
    agents: raw.agents ?? null,
    introducer: raw.introducer ?? false,
    tunnel: raw.wireguard_public_key
      ? {
          publicKey: raw.wireguard_public_key,
          port: raw.wireguard_port ?? null,
          address: raw.tunnel_address ?? null,
        }
      : null,
  };
}
