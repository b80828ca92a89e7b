import { isIP } from "node:net";
import { networkInterfaces } from "node:os";
import ipaddr from "ipaddr.js";
import { AkshiError } from "../../base/common/errors.ts";

/** How far from the public internet an endpoint may lead. */
export type Reach = "public" | "private" | "literal";

/** Why an address may not be dialled, if it may not. `ownPorts` are those that the node listens on. */
export function addressRefusal(
  address: string,
  port: number,
  reach: Reach,
  ownPorts: ReadonlySet<number>,
): AkshiError | undefined {
  const parsed = ipaddr.process(address);
  const range = parsed.range();
  if (ownPorts.has(port) && (range === "loopback" || range === "unspecified" || isLocal(parsed.toString()))) {
    return new AkshiError(
      "endpoint_denied",
      `port ${port} on this machine is the node's own, which no agent may reach`,
    );
  }
  // Other IPv6 blocks can carry an IPv4 address inside them.
  const isPublic =
    range === "unicast" && (parsed.kind() === "ipv4" || parsed.match(ipaddr.parse("2000::"), 3));
  // Cloud metadata services are link-local, and no host name should lead there.
  if (isPublic || reach === "literal" || (reach === "private" && range !== "linkLocal")) return undefined;
  return new AkshiError(
    "endpoint_denied",
    "the host is a private, loopback or reserved address. To allow it, put that address in an [[agents.endpoints]] url, " +
      "or name the host there with allow_private = true",
  );
}

function isLocal(address: string): boolean {
  return Object.values(networkInterfaces())
    .flat()
    .some((local) => local && isIP(local.address) && ipaddr.process(local.address).toString() === address);
}
