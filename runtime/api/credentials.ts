import { createHmac, hash, randomBytes, timingSafeEqual } from "node:crypto";
import { parseCookie } from "cookie";
import type { FastifyRequest } from "fastify";
import type { Clock } from "../base/common/clock.ts";
import type { Redactor } from "../base/common/redactor.ts";
import type { Holder } from "../base/control/scopes.ts";
import { API_LIMITS } from "../base/limits/api.ts";
import type { NamedTokens } from "../record/identity/named-tokens.ts";
import type { Signer } from "../record/identity/signer.ts";
import type { Sessions } from "./sessions.ts";

/** How a request showed that it may be served. `token-cookie` has the token itself in the cookie. */
export type Proof = "bearer" | "session" | "token-cookie" | "none";

export const SESSION_COOKIE = "akshi_dashboard_token";
export const CSRF_COOKIE = "akshi_csrf";

/** Browsers share cookies between ports, so two nodes on one machine would log each other out. */
export function portCookie({ socket }: FastifyRequest): string {
  return `akshi_session_${socket.localPort}`;
}

function cookiesOf(request: FastifyRequest): [own: string, shared: string] {
  const cookies = parseCookie(request.headers.cookie ?? "");
  return [cookies[portCookie(request)] ?? "", cookies[SESSION_COOKIE] ?? ""];
}

function same(given: string, expected: string): boolean {
  return timingSafeEqual(hash("sha256", given, "buffer"), hash("sha256", expected, "buffer"));
}

export interface Access {
  proof: Proof;
  holder?: Holder;
}

interface Parts {
  signer: Signer;
  tokens: NamedTokens;
  sessions: Sessions;
  redactor: Redactor;
  clock: Clock;
}

/** The tokens, and what a browser holds in their place. A session outlives a restart, but not its token. */
export class Credentials {
  readonly csrf: string;
  readonly admin: Holder;
  /** When each unused code of a printed link expires, by its hash. */
  readonly #codes = new Map<string, number>();

  constructor(
    private readonly token: string,
    private readonly parts: Parts,
  ) {
    // Mixed with the node's key, so that what is derived from it is no help in guessing a short token.
    const key = parts.signer.seal({ type: "akshi.session-key", token }).signature;
    const stamp = (text: string): string => createHmac("sha256", key).update(text).digest("base64url");
    this.csrf = stamp("csrf");
    this.admin = { name: null, scope: "admin", id: stamp("id") };
  }

  holderOf(token: string): Holder | undefined {
    if (same(token, this.token)) return this.admin;
    const holder = this.#withId(hash("sha256", token));
    // After a restart, this is the first that the node sees of it.
    if (holder) this.parts.redactor.add(token);
    return holder;
  }

  newSession({ id }: Holder): string {
    return this.parts.sessions.begin(id);
  }

  endSessions(request: FastifyRequest): void {
    for (const cookie of cookiesOf(request)) this.parts.sessions.end(cookie);
  }

  newCode(): string {
    const code = randomBytes(24).toString("base64url");
    this.#codes.set(hash("sha256", code), this.parts.clock() + API_LIMITS.loginLinkMs);
    const [oldest = ""] = this.#codes.keys();
    if (this.#codes.size > API_LIMITS.maxLoginLinks) this.#codes.delete(oldest);
    return code;
  }

  /** True once for each code that has not expired. */
  redeem(code: string): boolean {
    const key = hash("sha256", code);
    const expires = this.#codes.get(key) ?? 0;
    this.#codes.delete(key);
    return expires > this.parts.clock();
  }

  accessOf(request: FastifyRequest): Access {
    const by = (proof: Proof, holder: Holder | undefined): Access =>
      holder ? { proof, holder } : { proof: "none" };
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    if (bearer !== undefined) return by("bearer", this.holderOf(bearer));
    // Anthropic's clients send it so.
    const key = request.routeOptions.config.description?.scope === "models" && request.headers["x-api-key"];
    if (key) return by("bearer", this.holderOf(String(key)));
    const [own, shared] = cookiesOf(request);
    const holder = this.#loggedIn(own) ?? this.#loggedIn(shared);
    return holder ? by("session", holder) : by("token-cookie", shared ? this.holderOf(shared) : undefined);
  }

  hasCsrf({ headers }: FastifyRequest): boolean {
    return same(String(headers["x-akshi-csrf"]), this.csrf);
  }

  #loggedIn(cookie: string): Holder | undefined {
    const id = cookie && this.parts.sessions.tokenIdOf(cookie);
    if (!id) return undefined;
    return id === this.admin.id ? this.admin : this.#withId(id);
  }

  #withId(id: string): Holder | undefined {
    const named = this.parts.tokens.withHash(id);
    return named && { name: named.name, scope: named.scope, agent: named.agent ?? undefined, id };
  }
}
