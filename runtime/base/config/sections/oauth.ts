/** OAuth for MCP servers and for endpoints. */
import * as z from "zod";
import type { Scope } from "../scope.ts";
import { text } from "./keys.ts";

/** A secret that is written `vault:NAME` is read from the vault. */
export const VAULT_PREFIX = "vault:";
const IN_VAULT = "Write `${VARIABLE}`, or `vault:NAME`.";

const clientKeys = {
  client_secret: text.describe(`That client's secret. ${IN_VAULT}`),
  scopes: z
    .array(z.string().regex(/^[!#-[\]-~]+$/, "must be one scope, with no space"))
    .optional()
    .describe("The scopes to ask for."),
};

export const mcpOAuthSchema = z.strictObject({
  grant: z
    .enum(["authorization_code", "client_credentials"])
    .optional()
    .describe("`client_credentials` needs no person. Default: `authorization_code`, by `akshi mcp login`."),
  client_id: text.describe("A client that you have registered. Default: Akshi registers one."),
  ...clientKeys,
  private_key: text.describe(`A PKCS #8 key that signs for the client, in place of a secret. ${IN_VAULT}`),
  algorithm: z
    .enum(["ES256", "ES384", "RS256", "RS384", "PS256"])
    .optional()
    .describe("That key's algorithm. Default: `ES256`."),
  issuer: text.describe(
    "The only authorization server that gets the client's secret. Default: the first one used.",
  ),
  client_metadata_url: text.describe(
    "The address of a client metadata document, for servers that take one as the client's id.",
  ),
  callback_port: z
    .int()
    .min(1)
    .max(65_535)
    .optional()
    .describe("The port of `http://127.0.0.1:PORT/callback`. Default: any."),
});

export const endpointOAuthSchema = z.strictObject({
  grant: z
    .enum(["client_credentials", "refresh_token"])
    .optional()
    .describe("Default: `refresh_token` if there is one, otherwise `client_credentials`."),
  token_url: z.string().describe("Where the broker gets access tokens."),
  client_id: z.string().min(1).describe("The client that you have registered there."),
  ...clientKeys,
  refresh_token: text.describe(`The first refresh token. Later ones are kept in the vault. ${IN_VAULT}`),
  client_auth: z
    .enum(["basic", "body"])
    .optional()
    .describe("Where the client's secret goes. Default: `basic`."),
  params: z
    .record(z.string(), z.string())
    .optional()
    .describe("Further fields of a token request, such as `audience`."),
});

export type McpOAuth = z.infer<typeof mcpOAuthSchema>;
export type EndpointOAuth = z.infer<typeof endpointOAuthSchema>;

export const isLoopback = ({ hostname }: URL): boolean =>
  /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

/** Whether a secret may be sent there. */
export const isConfidential = (url: URL): boolean =>
  url.protocol === "https:" || (url.protocol === "http:" && isLoopback(url));

export function checkMcpOAuth(raw: McpOAuth, scope: Scope): void {
  const proof = raw.client_secret ?? raw.private_key;
  if (proof && !raw.client_id) scope.error("has a secret or a key, and so needs client_id.");
  if (raw.client_secret && raw.private_key)
    scope.error("has both client_secret and private_key. Keep one of them.");
  if (raw.algorithm && !raw.private_key) scope.at("algorithm").error("needs private_key.");
  if (raw.grant === "client_credentials" && !proof)
    scope.at("grant").error("needs client_id, and client_secret or private_key.");
  if (raw.client_metadata_url && !/^https:\/\/[^/]+\/./.test(raw.client_metadata_url))
    scope.at("client_metadata_url").error("must be an https:// address with a path.");
}

export function checkEndpointOAuth(raw: EndpointOAuth, scope: Scope): void {
  const url = URL.canParse(raw.token_url) ? new URL(raw.token_url) : undefined;
  if (!url || !isConfidential(url) || url.username || url.password)
    scope
      .at("token_url")
      .error("must be an https:// address with no password, unless it is on this machine.");
  if (raw.grant === "refresh_token" && !raw.refresh_token) scope.at("grant").error("needs refresh_token.");
  else if (raw.grant === "client_credentials" && raw.refresh_token)
    scope.at("refresh_token").error("does not apply to this grant.");
  else if (!raw.refresh_token && !raw.client_secret) scope.error("needs client_secret or refresh_token.");
}

/** Those of its secrets that stand in the config, and not in the vault. */
export function secretsOf(oauth: (McpOAuth | EndpointOAuth) | undefined): string[] {
  const { client_secret, private_key, refresh_token } = (oauth ?? {}) as Partial<
    McpOAuth & Omit<EndpointOAuth, "grant">
  >;
  return [client_secret, private_key, refresh_token].flatMap((one) =>
    one && !one.startsWith(VAULT_PREFIX) ? one : [],
  );
}
