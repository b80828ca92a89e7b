/** Which connections go through a proxy. */
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";

export interface NetworkSettings {
  /** The proxy for each scheme of the destination, as a URL that may hold a user and a password. */
  proxies: { http: string | null; https: string | null };
  /** Entries as in `NO_PROXY`. */
  direct: string[];
  proxyLocal: boolean;
  caFile: string | null;
  /** The certificates of `caFile`. */
  authorities: string[];
}

export const DIRECT: NetworkSettings = {
  proxies: { http: null, https: null },
  direct: [],
  proxyLocal: false,
  caFile: null,
  authorities: [],
};

export const bareHost = (hostname: string): string => hostname.replace(/^\[(.*)\]$/, "$1").replace(/\.$/, "");

export function proxyFor({ proxies, direct, proxyLocal }: NetworkSettings, url: URL): URL | undefined {
  const secure = url.protocol === "https:";
  const proxy = secure ? proxies.https : proxies.http;
  if (proxy === null) return undefined;
  const host = bareHost(url.hostname);
  const port = url.port || (secure ? "443" : "80");
  if ((!proxyLocal && isLoopback(host)) || direct.some((entry) => covers(entry, host, port)))
    return undefined;
  return new URL(proxy);
}

function isLoopback(host: string): boolean {
  return isIP(host)
    ? /^(loopback|unspecified)$/.test(ipaddr.process(host).range())
    : /(^|\.)localhost$/.test(host);
}

function covers(entry: string, host: string, port: string): boolean {
  if (entry === "*") return true;
  if (ipaddr.isValidCIDR(entry)) {
    const range = ipaddr.parseCIDR(entry);
    const address = isIP(host) ? ipaddr.process(host) : undefined;
    return address?.kind() === range[0].kind() && address.match(range);
  }
  const [, written = entry, only = port] = isIP(entry) ? [] : (/^(.*):(\d+)$/.exec(entry) ?? []);
  const name = bareHost(written.toLowerCase()).replace(/^\*?\./, "");
  if (only !== port) return false;
  if (!isIP(host)) return host === name || host.endsWith(`.${name}`);
  return isIP(name) !== 0 && ipaddr.process(name).toString() === ipaddr.process(host).toString();
}
