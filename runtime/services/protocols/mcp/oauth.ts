/** One run of the SDK's OAuth flow for an MCP server: discovery, registration, PKCE, and each grant. */
import {
  auth,
  createPrivateKeyJwtAuth,
  type OAuthClientProvider,
  type OAuthDiscoveryState,
} from "@modelcontextprotocol/client";
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import type { McpAddress } from "../../../base/config/sections/mcp.ts";
import { isConfidential, isLoopback } from "../../../base/config/sections/oauth.ts";
import { PROTOCOL_LIMITS } from "../../../base/limits/protocols.ts";
import { type Login, loginFrom } from "../../broker/logins.ts";
import { type Fetch, readBody } from "./fetch.ts";

/** What a server asked for when it refused a request. */
export type Challenge = { scope?: string; metadata_url?: string };

/** What a login keeps besides its secrets. */
export type Details = Challenge & { issuer?: string; client?: JsonObject; discovery?: JsonObject };

/** A person at a browser. */
export interface Visitor {
  redirectUrl: string;
  state: string;
  /** Gives the parameters with which the browser came back. */
  visit(url: URL): Promise<URLSearchParams>;
}

export interface Flow {
  place: McpAddress;
  old: Login;
  fetch: Fetch;
  now(): number;
  /** Reads a secret of the `oauth` table. */
  secret(written: string | undefined): string | undefined;
  visitor?: Visitor;
}

/** Only a person can go on from here. */
export class LoginNeeded extends Error {}

export async function obtainLogin(flow: Flow): Promise<Login> {
  const { place, old, visitor } = flow;
  const { oauth } = place;
  const details = { ...old.details } as Details;
  const unattended = oauth.grant === "client_credentials";
  const privateKey = flow.secret(oauth.private_key);
  let login: Login = {
    refresh_token: visitor ? undefined : old.refresh_token,
    client_secret: old.client_secret,
  };
  let [verifier, invitation] = ["", undefined as URL | undefined];
  const issuer = oauth.issuer ?? details.issuer;
  const redirectUrl = unattended ? undefined : (visitor?.redirectUrl ?? "http://127.0.0.1/callback");

  const provider: OAuthClientProvider = {
    redirectUrl,
    clientMetadataUrl: oauth.client_metadata_url,
    clientMetadata: {
      client_name: "Akshi",
      redirect_uris: redirectUrl ? [redirectUrl] : [],
      response_types: ["code"],
      token_endpoint_auth_method: "none",
    },
    sdkLogger: {},
    state: () => visitor?.state ?? "",
    clientInformation: () =>
      oauth.client_id
        ? { client_id: oauth.client_id, client_secret: flow.secret(oauth.client_secret), issuer }
        : details.client && {
            ...(details.client as { client_id: string }),
            client_secret: login.client_secret,
          },
    // Without this, the SDK refuses to show a client's secret to another issuer, or to register a new client.
    ...(visitor &&
      !oauth.client_id && {
        saveClientInformation({ client_secret, ...client }) {
          const { client_id, token_endpoint_auth_method, issuer: stamp } = client as JsonObject;
          details.client = { client_id, token_endpoint_auth_method, issuer: stamp };
          login.client_secret = client_secret;
        },
      }),
    ...(privateKey && {
      addClientAuthentication: createPrivateKeyJwtAuth({
        issuer: oauth.client_id ?? "",
        subject: oauth.client_id ?? "",
        privateKey,
        alg: oauth.algorithm ?? "ES256",
      }),
    }),
    ...(unattended && {
      prepareTokenRequest: (scope) =>
        new URLSearchParams({ grant_type: "client_credentials", ...(scope && { scope }) }),
    }),
    tokens: () =>
      login.refresh_token
        ? { access_token: "", token_type: "Bearer", refresh_token: login.refresh_token, issuer }
        : undefined,
    saveTokens(tokens) {
      login = { ...loginFrom(tokens, flow.now()), client_secret: login.client_secret };
      details.issuer = tokens.issuer;
      details.scope = invitation?.searchParams.get("scope") ?? details.scope;
    },
    invalidateCredentials() {
      if (!visitor && !unattended) throw new LoginNeeded();
    },
    discoveryState: () => details.discovery as OAuthDiscoveryState | undefined,
    saveDiscoveryState(state) {
      requireOwnIssuer(state);
      details.discovery = state as unknown as JsonObject;
    },
    saveCodeVerifier: (given) => void (verifier = given),
    codeVerifier: () => verifier,
    redirectToAuthorization: (url) => void (invitation = url),
  };

  let fault: unknown;
  const fetchFn: Fetch = (url, init) =>
    boundedFetch(flow, new URL(url), init).catch((error: unknown) => {
      throw (fault = error);
    });
  const options = {
    serverUrl: place.url,
    fetchFn,
    // A client with a secret of its own keeps the SDK's exact check, and others get `requireOwnIssuer`.
    skipIssuerMetadataValidation: (oauth.client_secret ?? privateKey) === undefined,
    scope: scopeUnion(oauth.scopes?.join(" "), details.scope),
    resourceMetadataUrl: details.metadata_url ? new URL(details.metadata_url) : undefined,
  };
  try {
    if ((await auth(provider, options)) === "REDIRECT") {
      // The SDK takes an authorization server that is down for a login that has run out.
      if (!visitor || !invitation) throw fault ?? new LoginNeeded();
      requireSafe(place, invitation);
      const back = await visitor.visit(invitation);
      const [code, error] = [back.get("code"), back.get("error_description") ?? back.get("error")];
      if (!code) throw new Error(`the login was refused: ${error ?? "no code came back"}`);
      await auth(provider, { ...options, authorizationCode: code, iss: back.get("iss") ?? undefined });
    }
  } catch (error) {
    if (error instanceof LoginNeeded || error instanceof AkshiError) throw error;
    if (fault instanceof AkshiError) throw fault;
    // A body that the SDK could not read may hold a token.
    throw new AkshiError(
      "upstream_error",
      `OAuth for ${new URL(place.url).origin} failed: ${clip(messageOf(error).replace(/Raw body.*/s, ""), 500)}`,
    );
  }
  return { ...login, details };
}

export function scopeUnion(...scopes: (string | undefined)[]): string | undefined {
  return (
    [...new Set(scopes.flatMap((scope) => scope?.split(" ") ?? []))].filter(Boolean).join(" ") || undefined
  );
}

/** RFC 8414 wants the issuer to be the address that was asked. A server with tenants may give its own, above the tenant's. */
function requireOwnIssuer({
  authorizationServerUrl: asked,
  authorizationServerMetadata: found,
}: OAuthDiscoveryState): void {
  const asFolder = (address: string): string => new URL(address).href.replace(/\/?$/, "/");
  if (found && !asFolder(asked).startsWith(asFolder(found.issuer)))
    throw new Error(`the authorization server at ${asked} claims to be ${found.issuer}`);
}

/** The server names these addresses, so one that is far away may not point at this machine. */
function requireSafe(place: McpAddress, url: URL): void {
  const server = new URL(place.url);
  if (url.origin === server.origin || (isConfidential(url) && (!isLoopback(url) || isLoopback(server))))
    return;
  throw new AkshiError(
    "endpoint_denied",
    `${server.origin} names ${clip(url.href, 200)} for OAuth. It must be an https:// address of another machine.`,
  );
}

async function boundedFetch({ place, fetch }: Flow, url: URL, init?: RequestInit): Promise<Response> {
  const { oauthTimeoutMs, maxOAuthBytes } = PROTOCOL_LIMITS;
  requireSafe(place, url);
  // The SDK follows a redirect itself, by a further request, and only within the origin.
  const response = await fetch(url, {
    ...init,
    redirect: "manual",
    signal: AbortSignal.timeout(oauthTimeoutMs),
  });
  const text = await readBody(response, maxOAuthBytes);
  if (text === null)
    throw new AkshiError("upstream_error", `${url.origin} sent more than ${maxOAuthBytes} bytes for OAuth`);
  if (init?.method === "POST" && (response.status >= 500 || response.status === 429))
    throw new AkshiError(
      "upstream_error",
      `${url.origin} answered HTTP ${response.status} for OAuth. Try again later.`,
    );
  return new Response(text || null, response);
}
