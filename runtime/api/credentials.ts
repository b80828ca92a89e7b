import { createHmac, hash, randomBytes, timingSafeEqual } from "node:crypto";
import { parseCookie } from "cookie";
import type { FastifyRequest } from "fastify";
import type { Clock } from "../base/common/clock.ts";
import type { Signer } from "../record/identity/signer.ts";
import { API_LIMITS } from "../base/limits/api.ts";

/** How a request showed that it may be served. `token-cookie` has the token itself in the cookie. */
export type Proof = "bearer" | "session" | "token-cookie" | "none";

export const SESSION_COOKIE = "akshi_dashboard_token";
export const CSRF_COOKIE = "akshi_csrf";

/** Browsers share cookies between ports, so two nodes on one machine would log each other out. */
export function portCookie({ socket }: FastifyRequest): string {
  return `akshi_session_${socket.localPort}`;
}

function same(given: string, expected: string): boolean {
  return timingSafeEqual(hash("sha256", given, "buffer"), hash("sha256", expected, "buffer"));
}

/** The token, and what a browser holds in its place. A session outlives a restart, but not a new token. */
export class Credentials {
  readonly csrf: string;
  readonly #key: string;
  /** When each unused code of a printed link expires, by its hash. */
  readonly #codes = new Map<string, number>();

  constructor(
    private readonly token: string,
    signer: Signer,
    private readonly clock: Clock,
  ) {
    // Mixed with the node's key, so that a cookie is no help in guessing a short token.
    this.#key = signer.seal({ type: "akshi.session-key", token }).signature;
    this.csrf = this.#stamp("csrf");
  }

  isToken(given: string): boolean {
    return same(given, this.token);
  }

  newSession(): string {
    const claim = `v1.${this.clock() + API_LIMITS.sessionMs}`;
    return `${claim}.${this.#stamp(claim)}`;
  }

  newCode(): string {
    const code = randomBytes(24).toString("base64url");
    this.#codes.set(hash("sha256", code), this.clock() + API_LIMITS.loginLinkMs);
    const [oldest = ""] = this.#codes.keys();
    if (this.#codes.size > API_LIMITS.maxLoginLinks) this.#codes.delete(oldest);
    return code;
  }

  /** True once for each code that has not expired. */
  redeem(code: string): boolean {
    const key = hash("sha256", code);
    const expires = this.#codes.get(key) ?? 0;
    this.#codes.delete(key);
    return expires > this.clock();
  }

  proofOf(request: FastifyRequest): Proof {
    const { authorization = "", cookie = "" } = request.headers;
    const bearer = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (bearer !== undefined) return this.isToken(bearer) ? "bearer" : "none";
    const { [SESSION_COOKIE]: shared = "", [portCookie(request)]: own = "" } = parseCookie(cookie);
    if (this.#isSession(own) || this.#isSession(shared)) return "session";
    return this.isToken(shared) ? "token-cookie" : "none";
  }

  hasCsrf({ headers }: FastifyRequest): boolean {
    return same(String(headers["x-akshi-csrf"]), this.csrf);
  }

  #isSession(value: string): boolean {
    const [, claim = "", expires, stamp = ""] = /^(v1\.(\d+))\.(.+)$/.exec(value) ?? [];
    return Number(expires) > this.clock() && same(stamp, this.#stamp(claim));
  }

  #stamp(text: string): string {
    return createHmac("sha256", this.#key).update(text).digest("base64url");
  }
}
