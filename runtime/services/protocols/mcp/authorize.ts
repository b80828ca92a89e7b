/** A server's login on the node: it adds the token to each request, and renews it. */
import { extractWWWAuthenticateParams } from "@modelcontextprotocol/client";
import { AkshiError } from "../../../base/common/errors.ts";
import { clip, shellQuote } from "../../../base/common/strings.ts";
import { loginKey, type McpAddress } from "../../../base/config/sections/mcp.ts";
import type { Login, Logins } from "../../broker/logins.ts";
import type { Fetch } from "./fetch.ts";
import { type Challenge, type Details, LoginNeeded, obtainLogin, scopeUnion } from "./oauth.ts";

/** Undefined unless the answer asks for a token, or for one with more scopes. */
export function challengeIn(response: Response): Challenge | undefined {
  if (response.status !== 401 && response.status !== 403) return undefined;
  const { scope, resourceMetadataUrl, error } = extractWWWAuthenticateParams(response);
  if (response.status === 403 && error !== "insufficient_scope") return undefined;
  return { scope: scope && clip(scope, 2000), metadata_url: resourceMetadataUrl?.href };
}

export function withChallenge(login: Login, { scope, metadata_url }: Challenge): Login {
  const details = (login.details ?? {}) as Details;
  const wanted = scopeUnion(details.scope, scope);
  return {
    ...login,
    details: {
      ...details,
      scope: wanted && clip(wanted, 4000),
      metadata_url: metadata_url ?? details.metadata_url,
    },
  };
}

export function loginNeeded(name: string, why = "asks for a login"): AkshiError {
  return new AkshiError(
    "unauthorized",
    `MCP server "${name}" ${why}. Run: akshi mcp login ${shellQuote(name)}`,
  );
}

interface Parts {
  agent: string;
  name: string;
  place: McpAddress;
  logins: Logins;
  now(): number;
}

/** A request that is refused for its token was not performed, so it is sent once more with a new one. */
export function authorized(reach: Fetch, { agent, name, place, logins, now }: Parts): Fetch {
  const key = loginKey(name, place);
  const unattended = place.oauth.grant === "client_credentials";
  const fetch: Fetch = (url, init) =>
    logins.through(agent, init?.method ?? "GET", new URL(url), () => reach(url, init));
  const renewal = (challenge: Challenge) => (old: Login) =>
    obtainLogin({
      place,
      old: withChallenge(old, challenge),
      fetch,
      now,
      secret: (written) => logins.secret(written),
    }).catch((error: unknown) => {
      throw error instanceof LoginNeeded ? loginNeeded(name, "no longer takes its login") : error;
    });
  return async (url, init) => {
    const send = (token: string | undefined): Promise<Response> => {
      const headers = new Headers(init?.headers);
      if (token) headers.set("authorization", `Bearer ${token}`);
      return reach(url, { ...init, headers });
    };
    const { access_token: held, refresh_token } = logins.get(key);
    const renewable = unattended || refresh_token !== undefined;
    const token = held && renewable ? await logins.token(key, renewal({})) : held;
    let response = await send(token);
    let challenge = challengeIn(response);
    if (challenge && (unattended || (renewable && response.status === 401))) {
      await response.body?.cancel();
      response = await send(await logins.token(key, renewal(challenge), token));
      challenge = challengeIn(response);
    }
    if (!challenge) return response;
    await response.body?.cancel();
    if (unattended)
      throw new AkshiError(
        "unauthorized",
        `MCP server "${name}" refuses the token that its client gets. Check its oauth table.`,
      );
    // The next login asks for what was missing.
    const known = logins.get(key);
    const wanted = withChallenge(known, challenge);
    if (JSON.stringify(wanted) !== JSON.stringify(known)) await logins.set(key, wanted);
    throw loginNeeded(
      name,
      response.status === 403 ? `asks for the scope ${JSON.stringify(challenge.scope ?? "")}` : undefined,
    );
  };
}
