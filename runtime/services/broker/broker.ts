import { lookup } from "node:dns/promises";
import type { Clock } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { Redactor } from "../../base/common/redactor.ts";
import type { Config } from "../../base/config/schema.ts";
import { declaredIn, guessSecrets } from "../../base/config/secrets.ts";
import { credentialFault, type Endpoint, originEndpoint } from "../../base/config/sections/endpoints.ts";
import { type EndpointOAuth, secretsOf } from "../../base/config/sections/oauth.ts";
import type { AgentConfig } from "../../base/config/types.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";
import type { Channel } from "./channel.ts";
import type { Dialer, Resolver } from "./dialer.ts";
import { keyOf, loginIn, tokenRequest } from "./endpoint-tokens.ts";
import type { HttpRequest, HttpResponse } from "./exchange.ts";
import type { Login, Logins } from "./logins.ts";
import { reachOf } from "./match.ts";
import type { Vault } from "./vault.ts";

interface Parts {
  config: Config;
  vault: Vault;
  redactor: Redactor;
  logins: Logins;
  clock: Clock;
  resolve?: Resolver;
}

/** Carries agents' requests, adding credentials on the way out. The gate has already allowed them. */
export class Broker {
  /** Whatever listens adds its port here, and no agent can reach it. */
  readonly ownPorts = new Set<number>();
  readonly #channels = new Map<string, Channel>();
  readonly #guessed = new Map<string, Redactor>();

  /** Whose endpoint each is, for the receipt of a token request. */
  readonly #owners = new WeakMap<EndpointOAuth, string>();
  /** The access token that an endpoint last answered with 401. */
  readonly #refused = new WeakMap<object, string>();
  #dialer: Promise<Dialer> | undefined;

  constructor(private readonly parts: Parts) {
    this.ownPorts.add(parts.config.dashboard.port);
  }

  /** Tells the redactor an agent's credentials, before anything could bring one back. */
  learn({ name: agent, endpoints }: AgentConfig): void {
    for (const endpoint of endpoints) {
      const { oauth } = endpoint.credential ?? {};
      if (oauth) this.#owners.set(oauth, agent);
      for (const secret of secretsOf(oauth)) this.parts.redactor.add(secret, BROKER_LIMITS.minSecretChars);
      this.parts.redactor.add(this.#credential(endpoint), BROKER_LIMITS.minSecretChars);
      for (const secret of declaredIn(endpoint.headers)) this.parts.redactor.add(secret);
      const guessed = Object.entries(endpoint.headers).flatMap(([name, value]) => guessSecrets(name, value));
      if (guessed.length === 0) continue;
      const own = this.guessedFor(endpoint) ?? new Redactor();
      for (const secret of guessed) own.add(secret);
      this.#guessed.set(endpoint.pattern.host, own);
    }
  }

  /** What only seems a secret, by its header's name, is removed from that host's replies and from no other. */
  guessedFor({ pattern }: Endpoint): Redactor | undefined {
    return this.#guessed.get(pattern.host);
  }

  /** `extra` goes over the endpoint's own headers. */
  async request(
    endpoint: Endpoint,
    request: HttpRequest,
    signal: AbortSignal,
    extra: Record<string, string> = {},
    secrets = this.parts.redactor.with(this.guessedFor(endpoint)),
  ): Promise<HttpResponse> {
    const { config } = this.parts;
    const token = await this.#token(endpoint);
    const headers = { ...request.headers, ...this.#headers(endpoint, token), ...extra };
    const [dialer, { exchange }] = await Promise.all([this.#dial(), import("./exchange.ts")]);
    signal.throwIfAborted();
    const bounds = { signal, timeoutMs: endpoint.timeoutMs, maxBytes: config.broker.maxResponseBytes };
    const response = await exchange(
      dialer.dispatcher(reachOf(endpoint), { anyHost: endpoint.pattern.host === "*" }),
      { ...request, headers },
      bounds,
      secrets,
    );
    if (token && endpoint.credential && response.status === 401)
      this.#refused.set(endpoint.credential, token);
    return response;
  }

  /** Connects on first use, and again once a closed channel has been read to its end. */
  async channel(agent: string, endpoint: Endpoint): Promise<Channel> {
    const [dialer, { Channel }] = await Promise.all([this.#dial(), import("./channel.ts")]);
    const usable = (): Channel | undefined => {
      const open = this.#channels.get(`${agent}/${endpoint.name}`);
      return open && !open.spent && open.endpoint === endpoint ? open : undefined;
    };
    const token = usable() ? undefined : await this.#token(endpoint);
    const open = usable();
    if (open) return open;
    this.hangUp(agent, endpoint.name);
    const channel = new Channel(
      endpoint,
      this.#headers(endpoint, token),
      dialer.dispatcher(reachOf(endpoint), { webSocket: true }),
      Boolean(endpoint.credential ?? this.guessedFor(endpoint)),
    );
    this.#channels.set(`${agent}/${endpoint.name}`, channel);
    return channel;
  }

  hangUp(agent: string, endpoint: string): void {
    this.#channels
      .get(`${agent}/${endpoint}`)
      ?.close(new AkshiError("endpoint_denied", `channel "${endpoint}" was closed by the node`));
    this.#channels.delete(`${agent}/${endpoint}`);
  }

  async close(): Promise<void> {
    for (const channel of this.#channels.values())
      channel.close(new AkshiError("cancelled", "the node is stopping"));
    await this.parts.logins.settle();
    await (await this.#dialer)?.close();
  }

  #dial(): Promise<Dialer> {
    const { resolve = (host) => lookup(host, { all: true }) } = this.parts;
    return (this.#dialer ??= import("./dialer.ts").then(
      ({ Dialer }) => new Dialer(resolve, this.ownPorts, this.parts.config.network.settings),
    ));
  }

  #credential({ credential }: Endpoint): string | undefined {
    if (!credential || credential.oauth) return undefined;
    return credential.from === "vault"
      ? this.parts.vault.get("secrets", credential.name)
      : this.parts.config.env[credential.name]?.trim();
  }

  async #token(endpoint: Endpoint): Promise<string | undefined> {
    const { credential, name, timeoutMs, allowPrivate } = endpoint;
    const oauth = credential?.oauth;
    if (!credential || !oauth) return undefined;
    const { logins, clock } = this.parts;
    const renew = async (old: Login): Promise<Login> => {
      const request = tokenRequest(oauth, old, logins);
      const [dialer, { exchange }] = await Promise.all([this.#dial(), import("./exchange.ts")]);
      const dispatcher = dialer.dispatcher(reachOf({ ...originEndpoint(name, request.url), allowPrivate }));
      const bounds = {
        signal: new AbortController().signal,
        timeoutMs,
        maxBytes: BROKER_LIMITS.maxTokenResponseBytes,
      };
      // The answer may repeat the refresh token, which must then be kept as it is.
      const send = (): Promise<HttpResponse> => exchange(dispatcher, request, bounds, new Redactor());
      return loginIn(
        await logins.through(this.#owners.get(oauth) ?? "", "POST", request.url, send),
        name,
        old,
        clock(),
      );
    };
    return logins.token(keyOf(oauth, logins), renew, this.#refused.get(credential));
  }

  #headers(endpoint: Endpoint, token: string | undefined): Record<string, string> {
    const { credential, headers } = endpoint;
    if (!credential) return headers;
    const value = token ?? this.#credential(endpoint);
    const fault = credentialFault(value);
    if (fault) {
      const fix =
        credential.from === "vault"
          ? `Set it with: akshi secret set ${credential.name}`
          : "Export it, or put it in .env, and restart";
      throw new AkshiError(
        "endpoint_denied",
        `the credential ${credential.name} of endpoint "${endpoint.name}" ${fault}. ${fix}`,
      );
    }
    this.parts.redactor.add(value, BROKER_LIMITS.minSecretChars);
    return { ...headers, [credential.header]: credential.prefix + value };
  }
}
