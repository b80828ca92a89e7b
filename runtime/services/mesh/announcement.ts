/** A node's signed word of where it listens. It gives addresses to try, and never any trust. */
import { networkInterfaces } from "node:os";
import * as z from "zod";
import { address, formatAddress } from "../../base/config/mesh-values.ts";
import type { MeshConfig } from "../../base/config/sections/mesh.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { isSealedBy } from "../../record/identity/signer.ts";
import { didKey, signature } from "../journal/format.ts";
import type { MeshParts } from "./parts.ts";

const TYPE = "akshi.mesh.announcement.v1";
const MAX_NAME_CHARS = 64;
const MAX_BYTES = 4096;

const schema = z.strictObject({
  type: z.literal(TYPE),
  did: didKey,
  name: z.string().max(MAX_NAME_CHARS),
  addresses: z.array(address).max(MESH_LIMITS.maxAddresses),
  /** Milliseconds, on its own clock. Of two, the later counts. */
  issued: z.int(),
  signature,
});
export type Announcement = z.infer<typeof schema>;

export function announce(
  { config, identity, clock }: Pick<MeshParts, "config" | "identity" | "clock">,
  port: number,
): Announcement {
  return identity.node.seal({
    type: TYPE,
    did: identity.node.did,
    name: config.name.slice(0, MAX_NAME_CHARS),
    addresses: ownAddresses(config.mesh, port),
    issued: Math.round(clock()),
  });
}

/** Undefined unless `did` has signed it. */
export function readAnnouncement(did: string, bytes: Uint8Array): Announcement | undefined {
  if (bytes.length > MAX_BYTES) return undefined;
  try {
    const announcement = schema.parse(JSON.parse(Buffer.from(bytes).toString()));
    return announcement.did === did && isSealedBy(did, announcement) ? announcement : undefined;
  } catch {
    return undefined;
  }
}

function ownAddresses({ advertise, listen }: MeshConfig, port: number): string[] {
  if (advertise) return [advertise];
  const outward = Object.values(networkInterfaces())
    .flatMap((all) => all ?? [])
    .filter(({ internal, family }) => !internal && family === "IPv4")
    .map((one) => one.address);
  const everywhere = outward.length > 0 ? outward : ["127.0.0.1"];
  const hosts = ["0.0.0.0", "::"].includes(listen.host) ? everywhere : [listen.host];
  return port === 0
    ? []
    : hosts.slice(0, MESH_LIMITS.maxAddresses).map((host) => formatAddress({ host, port }));
}
