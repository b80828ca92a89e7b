/** The client-credentials and refresh-token grants of RFC 6749, for an endpoint. */
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { sha256Hex } from "../../base/common/hash.ts";
import { clip } from "../../base/common/strings.ts";
import type { EndpointOAuth } from "../../base/config/sections/oauth.ts";
import { attempt } from "../files/real-path.ts";
import type { HttpRequest, HttpResponse } from "./exchange.ts";
import { type Login, loginFrom, type Logins } from "./logins.ts";

const granted = z.object({
  access_token: z.string(),
  refresh_token: z.string().nullish(),
  expires_in: z.coerce.number().nullish().catch(undefined),
});
const refusal = z.object({ error: z.string(), error_description: z.string().optional() });

/** A new first refresh token, or any other change to the table, starts afresh. A new client secret does not. */
export function keyOf(oauth: EndpointOAuth, logins: Logins): string {
  const { token_url, client_id, scopes, params, refresh_token } = oauth;
  return `endpoint ${sha256Hex(JSON.stringify([token_url, client_id, scopes, params, logins.secret(refresh_token)]))}`;
}

export function tokenRequest(oauth: EndpointOAuth, old: Login, logins: Logins): HttpRequest {
  const { client_id, scopes, params, client_auth } = oauth;
  const secret = logins.secret(oauth.client_secret);
  const refresh = oauth.refresh_token && (old.refresh_token ?? logins.secret(oauth.refresh_token));
  const form = new URLSearchParams({
    ...params,
    grant_type: refresh ? "refresh_token" : "client_credentials",
    ...(refresh && { refresh_token: refresh }),
    ...(scopes?.length && { scope: scopes.join(" ") }),
  });
  const headers: Record<string, string> = {
    "content-type": "application/x-www-form-urlencoded",
    accept: "application/json",
  };
  if (secret && client_auth !== "body") {
    const pair = [client_id, secret].map(encodeURIComponent).join(":");
    headers.authorization = `Basic ${Buffer.from(pair).toString("base64")}`;
  } else {
    form.set("client_id", client_id);
    if (secret) form.set("client_secret", secret);
  }
  return { method: "POST", url: new URL(oauth.token_url), headers, body: form.toString() };
}

/** An error never quotes the body, which may hold a token that is not known yet. */
export function loginIn({ status, body }: HttpResponse, endpoint: string, old: Login, now: number): Login {
  const answer: unknown = attempt(() => JSON.parse(body));
  const tokens = status === 200 ? granted.safeParse(answer).data : undefined;
  if (tokens) {
    const { access_token, refresh_token, expires_in } = tokens;
    return loginFrom(
      {
        access_token,
        refresh_token: refresh_token || old.refresh_token,
        expires_in: expires_in ?? undefined,
      },
      now,
    );
  }
  const { error, error_description: why } = refusal.safeParse(answer).data ?? {};
  const said = error ? `: ${clip(why ? `${error}, ${why}` : error, 300)}` : "";
  const fix = error === "invalid_grant" ? "Give it a new refresh_token" : "Check its oauth table";
  throw new AkshiError(
    "upstream_error",
    `endpoint "${endpoint}" got no access token (HTTP ${status}${said}). ${fix}.`,
  );
}
