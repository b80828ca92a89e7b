import { isIP } from "node:net";
import { AkshiError } from "../../base/common/errors.ts";
import { clip } from "../../base/common/strings.ts";
import { type Endpoint, RESERVED_HEADER } from "../../base/config/sections/endpoints.ts";
import { matchesUrl } from "../../base/config/url-pattern.ts";
import type { Reach } from "./addresses.ts";

/** Where a request would go, and what the agent put in it. */
export interface Destination {
  url: URL;
  /** Absent for a WebSocket. */
  method?: string;
  headerNames?: readonly string[];
  /** Absent when none of the agent's matches. */
  endpoint: Endpoint | undefined;
}

/** The most specific of the agent's endpoints that covers a URL: by host, then by path. */
export function endpointFor(endpoints: readonly Endpoint[], url: URL): Endpoint | undefined {
  const hostRank = ({ pattern: { host } }: Endpoint): number => (host.startsWith("*") ? host.length : 1000);
  return endpoints
    .filter(
      ({ transport, pattern }) =>
        transport === "http" && /^https?:$/.test(url.protocol) && matchesUrl(pattern, url),
    )
    .sort((a, b) => hostRank(b) - hostRank(a) || b.pattern.path.length - a.pattern.path.length)[0];
}

export function reachOf({ pattern: { host }, allowPrivate }: Endpoint): Reach {
  if (isIP(host)) return "literal";
  return allowPrivate && host !== "*" ? "private" : "public";
}

/** What can be decided without the network. The dialer checks the address. */
export function destinationRefusal({
  url,
  method,
  headerNames = [],
  endpoint,
}: Destination): AkshiError | undefined {
  const denied = (detail: string): AkshiError => new AkshiError("endpoint_denied", detail);
  if (url.username || url.password) return denied("a URL may not hold a user name or password");
  if (!endpoint) {
    if (!/^https?:$/.test(url.protocol)) return denied("only http and https URLs can be requested");
    const place = clip(url.origin + url.pathname, 300);
    return denied(
      `no endpoint covers ${place}. To allow it, add [[agents.endpoints]] with a name and url = "${place}"`,
    );
  }
  // TRACE asks the server to send the request back, and CONNECT to be a tunnel.
  if (method === "TRACE" || method === "TRACK" || method === "CONNECT")
    return denied(`${method} is never allowed`);
  if (method && endpoint.methods && !endpoint.methods.includes(method)) {
    return denied(
      `endpoint "${endpoint.name}" does not allow ${method}. To allow it, add it to the endpoint's methods`,
    );
  }
  // With Range, an echo of the credential could be fetched in pieces too small to recognise.
  const owned = [
    ...Object.keys(endpoint.headers),
    ...(endpoint.credential ? [endpoint.credential.header, "range"] : []),
  ];
  const header = headerNames.find((name) => RESERVED_HEADER.test(name) || owned.includes(name));
  return header === undefined
    ? undefined
    : denied(`the ${header} header is the broker's to set. Leave it out.`);
}
