/** OAuth tokens in the vault, for MCP servers and for endpoints. */
import type { Clock } from "../../base/common/clock.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import { credentialFault } from "../../base/config/sections/endpoints.ts";
import { VAULT_PREFIX } from "../../base/config/sections/oauth.ts";
import { BROKER_LIMITS } from "../../base/limits/broker.ts";
import type { Vault } from "./vault.ts";

export interface Login {
  access_token?: string;
  refresh_token?: string;
  /** When to get the next access token. Absent if the server gave no lifetime. */
  renew_at?: number;
  client_secret?: string;
  /** What else its user needs to renew it. It holds no secret. */
  details?: JsonObject;
}

export interface Tokens {
  access_token: string;
  refresh_token?: string;
  expires_in?: number;
}

/** Takes a request that is made for an agent's login through the gate. */
export type TokenGate = <T extends { status: number }>(
  agent: string,
  method: string,
  url: URL,
  send: () => Promise<T>,
) => Promise<T>;

/** So many of one login's earlier tokens are still removed from what agents see. */
const REMEMBERED = 6;

export function loginFrom({ access_token, refresh_token, expires_in }: Tokens, now: number): Login {
  const fault = credentialFault(access_token);
  if (fault)
    throw new AkshiError("upstream_error", `the access token that the authorization server gave ${fault}`);
  const lifeMs = Number(expires_in) * 1000;
  const renew_at =
    lifeMs >= 0 ? now + lifeMs - Math.min(lifeMs / 10, BROKER_LIMITS.tokenRenewalMarginMs) : undefined;
  return { access_token, refresh_token, renew_at };
}

export class Logins {
  /** The node sets it, once it has a gate. */
  through: TokenGate = () => Promise.reject(new AkshiError("not_running", "only a node can renew a token"));
  readonly #renewing = new Map<string, Promise<Login>>();
  readonly #recent = new Map<string, string[]>();

  constructor(private readonly parts: { vault: Vault; redactor: Redactor; clock: Clock }) {}

  get(key: string): Login {
    return JSON.parse(this.parts.vault.get("logins", key) ?? "{}") as Login;
  }

  async set(key: string, login: Login | undefined): Promise<void> {
    const { access_token, refresh_token } = this.get(key);
    await this.parts.vault.set("logins", key, login && JSON.stringify(login));
    // Each costs time in every call, and a node may renew a token thousands of times.
    const replaced = [access_token, refresh_token].flatMap((old) =>
      old && old !== login?.access_token && old !== login?.refresh_token ? old : [],
    );
    const recent = [...(this.#recent.get(key) ?? []), ...replaced];
    for (const old of recent.splice(0, recent.length - REMEMBERED)) this.parts.redactor.forget(old);
    this.#recent.set(key, recent);
  }

  /**
   * The access token, renewed first if it is due or is the one that was `refused`. Callers share one renewal,
   * since a refresh token may be good only once.
   */
  async token(
    key: string,
    renew: (old: Login) => Promise<Login>,
    refused?: string,
  ): Promise<string | undefined> {
    const old = this.get(key);
    const due =
      !old.access_token || old.access_token === refused || (old.renew_at ?? Infinity) <= this.parts.clock();
    if (!due) return old.access_token;
    const work = async (): Promise<Login> => {
      const renewed = await renew(old);
      await this.set(key, renewed);
      return renewed;
    };
    const renewing = this.#renewing.get(key) ?? work().finally(() => this.#renewing.delete(key));
    this.#renewing.set(key, renewing);
    return (await renewing).access_token;
  }

  /** A refresh token that is on its way may be the only one that still works. */
  async settle(): Promise<void> {
    await Promise.allSettled(this.#renewing.values());
  }

  /** A secret of an `oauth` table, as it is written or from the vault. */
  secret(written: string | undefined): string | undefined {
    if (!written?.startsWith(VAULT_PREFIX)) return written;
    const name = written.slice(VAULT_PREFIX.length);
    const value = this.parts.vault.get("secrets", name);
    if (value === undefined)
      throw new AkshiError(
        "unauthorized",
        `the vault has no secret ${name}. Set it with: akshi secret set ${name}`,
      );
    return value;
  }
}
