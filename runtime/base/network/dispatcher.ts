/** Makes each outgoing HTTP connection, directly or through a proxy. It is loaded with the first. */
import type { LookupAddress } from "node:dns";
import { readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { unescape } from "node:querystring";
import { createSecureContext, rootCertificates, type SecureContext } from "node:tls";
import { Agent, buildConnector, Client, type Dispatcher } from "undici";
import { messageOf, systemCode } from "../common/errors.ts";
import { BROKER_LIMITS } from "../limits/broker.ts";
import { bareHost, type NetworkSettings, proxyFor } from "./proxies.ts";

export interface Dialing {
  /** Throws to refuse a destination. Otherwise it gives the only addresses that may be dialled directly. */
  check?(destination: buildConnector.Options, proxied: boolean): Promise<LookupAddress[]>;
  /** For WebSockets, whose upgrade a proxy does not pass on. */
  alwaysTunnel?: boolean;
}

const CONNECT_MS = 30_000;

/** Nothing has reached the destination. */
class ProxyFailure extends Error {
  readonly code = "ERR_PROXY";
}

/** Node's own list, which naming any other would replace, with the private authorities. */
export function trustedAuthorities({ authorities }: NetworkSettings): string[] | undefined {
  if (authorities.length === 0) return undefined;
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  try {
    return [...rootCertificates, ...authorities, ...(extra ? [readFileSync(extra, "utf8")] : [])];
  } catch {
    // Node has warned about that file at its start.
    return [...rootCertificates, ...authorities];
  }
}

/** Undici's own ProxyAgent has no place for a check of the destination, and loses the limit on WebSocket messages. */
export class OutboundAgent extends Agent {
  constructor(
    private readonly settings: NetworkSettings,
    private readonly dialing: Dialing = {},
  ) {
    const ca = trustedAuthorities(settings);
    const trust = ca && createSecureContext({ ca });
    super({
      connect: (options, callback) =>
        void connect(options, settings, dialing, trust).then(
          (socket) => callback(null, socket),
          (error: Error) => callback(error, null),
        ),
      // Each caller has its own timeout. Undici's would cut off a slow model.
      headersTimeout: 0,
      bodyTimeout: 0,
      webSocket: { maxPayloadSize: BROKER_LIMITS.maxMessageBytes },
    });
  }

  /** Proxies tunnel only to a few ports, so plain HTTP is handed to them as a request for the whole URL. */
  override dispatch(options: Agent.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
    const url = new URL(String(options.origin));
    const proxy = !tunnels(url, this.dialing) && proxyFor(this.settings, url);
    if (!proxy) return super.dispatch(options, handler);
    const login = loginAt(proxy);
    const headers = Array.isArray(options.headers)
      ? [...options.headers, ...Object.entries(login).flat()]
      : Object.assign({}, options.headers, login);
    return super.dispatch({ ...options, path: url.origin + options.path, headers }, handler);
  }
}

const tunnels = (url: URL, { alwaysTunnel = false }: Dialing): boolean =>
  alwaysTunnel || url.protocol === "https:";

function loginAt({ username, password }: URL): Record<string, string> {
  const login = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64");
  return username || password ? { "proxy-authorization": `Basic ${login}` } : {};
}

async function connect(
  options: buildConnector.Options,
  settings: NetworkSettings,
  dialing: Dialing,
  trust: SecureContext | undefined,
): Promise<Socket> {
  const url = new URL(`${options.protocol}//${options.host}`);
  const proxy = proxyFor(settings, url);
  const addresses = await dialing.check?.(options, proxy !== undefined);
  if (!proxy) return dial(options, trust, addresses);
  let httpSocket: Socket;
  try {
    const { protocol, host, hostname, port } = proxy;
    const socket = await dial({ protocol, host, hostname: bareHost(hostname), port }, trust);
    if (!tunnels(url, dialing)) return socket;
    httpSocket = await tunnel(socket, proxy, url);
  } catch (error) {
    if (error instanceof ProxyFailure) throw error;
    const cause = messageOf(error) || systemCode(error);
    throw new ProxyFailure(`the proxy at ${proxy.host} cannot be used: ${cause}`);
  }
  return url.protocol === "https:" ? dial({ ...options, httpSocket }, trust) : httpSocket;
}

function dial(
  options: buildConnector.Options,
  secureContext?: SecureContext,
  only?: LookupAddress[],
): Promise<Socket> {
  const connector = buildConnector({
    secureContext,
    autoSelectFamily: true,
    timeout: CONNECT_MS,
    lookup: only && ((_host, _options, callback) => callback(null, only)),
  });
  return new Promise((resolve, reject) =>
    connector(options, (error, socket) => (error ? reject(error) : resolve(socket))),
  );
}

async function tunnel(toProxy: Socket, proxy: URL, { hostname, port, protocol }: URL): Promise<Socket> {
  const path = `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
  const client = new Client(proxy.origin, {
    headersTimeout: CONNECT_MS,
    connect: (_options, callback) =>
      queueMicrotask(() =>
        toProxy.destroyed ? callback(new Error("it hung up"), null) : callback(null, toProxy),
      ),
  });
  try {
    const { statusCode, socket } = await client.connect({
      path,
      headers: { host: path, ...loginAt(proxy) },
    });
    if (statusCode >= 200 && statusCode < 300) return socket as Socket;
    const advice =
      statusCode === 407 || statusCode === 401 ? ", so its address needs a valid user:password@" : "";
    throw new ProxyFailure(
      `the proxy at ${proxy.host} answered ${statusCode} when asked for ${path}${advice}`,
    );
  } catch (error) {
    toProxy.on("error", () => undefined).destroy();
    throw error;
  } finally {
    void client.close();
  }
}
