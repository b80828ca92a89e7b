import * as z from "zod";
import { AkshiError } from "../../common/errors.ts";
import { BROKER_LIMITS } from "../../limits/broker.ts";
import type { Scope } from "../scope.ts";
import { parseUrlPattern, type UrlPattern } from "../url-pattern.ts";
import { flag, seconds, text, toMs } from "./keys.ts";
import { checkEndpointOAuth, type EndpointOAuth, endpointOAuthSchema } from "./oauth.ts";

export const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
export const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
/** These say where a request goes or how it is framed and encoded, which is the broker's business. */
export const RESERVED_HEADER =
  /^(host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|content-length|accept-encoding|forwarded|x-forwarded-.*|x-(original|rewrite)-url|x-(http-)?method(-override)?|proxy-.*|sec-websocket-(key|version|extensions))$/i;

export const endpointSchema = z.strictObject({
  name: z
    .string()
    .regex(/^\w[\w.-]{0,63}$/, "use up to 64 letters, digits and _ . -")
    .describe("Its name in grants, and as a WebSocket channel."),
  url: z.string().describe("The scheme, host, port and path prefix that the agent may reach."),
  transport: z
    .enum(["http", "ws"], 'must be "http" or "ws": gRPC endpoints are not offered')
    .optional()
    .describe("Default: `ws` for a ws:// or wss:// URL, otherwise `http`."),
  methods: z
    .array(z.string().regex(/^[A-Za-z]+$/))
    .optional()
    .describe("The HTTP methods allowed. Default: all."),
  secret: text.describe("The name in the vault of a credential to add to each request."),
  secret_env_var: text.describe("The environment variable that holds that credential."),
  oauth: endpointOAuthSchema
    .optional()
    .describe("In place of those: the broker gets access tokens, and renews them."),
  header: text.describe(
    "Where the credential goes: a header, and what comes before it. Default: `Authorization: Bearer`.",
  ),
  headers: z
    .record(z.string(), z.string())
    .optional()
    .describe("Headers added to each request, which the agent cannot set."),
  timeout_secs: seconds.describe("The time for one request, or to wait for a message. Default: 30."),
  allow_private: flag.describe("Lets the host name lead to a private or loopback address."),
});

const hostsSchema = z.strictObject({
  allowed: z
    .array(z.string())
    .optional()
    .meta({ deprecated: true, description: "Hosts or URLs, in place of full entries." }),
  allow_private: flag,
});

export const agentEndpointKeys = {
  endpoints: z.union([z.array(endpointSchema), hostsSchema]).optional(),
};

export interface Endpoint {
  name: string;
  url: string;
  pattern: UrlPattern;
  transport: "http" | "ws";
  methods: string[] | null;
  /** With `oauth`, its name is the client's id. */
  credential: {
    from: "vault" | "environment" | "oauth";
    name: string;
    header: string;
    prefix: string;
    oauth?: EndpointOAuth;
  } | null;
  /** With lower-case names. */
  headers: Record<string, string>;
  timeoutMs: number;
  allowPrivate: boolean;
}

export function resolveEndpoints(
  { endpoints: raw = [] }: z.infer<z.ZodObject<typeof agentEndpointKeys>>,
  agent: Scope,
): Endpoint[] {
  const scope = agent.at("endpoints");
  if (!Array.isArray(raw)) {
    return (raw.allowed ?? []).map((url, index) => {
      const at = scope.at("allowed", index);
      return resolveEndpoint({ name: url, url, allow_private: raw.allow_private }, at, at);
    });
  }
  return raw.map((entry, index) => {
    if (raw.findIndex(({ name }) => name === entry.name) < index) {
      scope.at(index, "name").error(`another endpoint is named "${entry.name}". Rename one.`);
    }
    return resolveEndpoint(entry, scope.at(index), scope.at(index, "url"));
  });
}

export function resolveUrlPattern(text: string, scope: Scope): UrlPattern {
  const pattern = parseUrlPattern(text);
  if (typeof pattern !== "string") return pattern;
  scope.error(pattern);
  return { scheme: null, host: "", port: null, path: "" };
}

/** For an address that the config itself grants, so that only a policy can bar it. */
export function originEndpoint(name: string, { origin }: URL): Endpoint {
  const pattern = parseUrlPattern(origin);
  if (typeof pattern === "string") throw new AkshiError("invalid_config", `the url of "${name}" ${pattern}`);
  return {
    name,
    url: origin,
    pattern,
    transport: "http",
    methods: null,
    credential: null,
    headers: {},
    timeoutMs: 30_000,
    allowPrivate: true,
  };
}

function resolveEndpoint(raw: z.infer<typeof endpointSchema>, scope: Scope, urlScope: Scope): Endpoint {
  const transport = raw.transport ?? (/^wss?:/i.test(raw.url) ? "ws" : "http");
  // A channel is one address, to which its query belongs.
  const pattern = resolveUrlPattern(transport === "ws" ? raw.url.replace(/\?.*/s, "") : raw.url, urlScope);
  if (transport === "ws" && (!pattern.scheme || pattern.host.startsWith("*")))
    urlScope.error('must be one address, such as "wss://chat.example.com/feed".');
  if (raw.allow_private && pattern.host === "*")
    urlScope.notice("is *, which never covers a private address, even with allow_private.");
  for (const [name, value] of Object.entries(raw.headers ?? {}))
    checkHeader(name, value, scope.at("headers", name));
  return {
    name: raw.name,
    url: raw.url,
    pattern,
    transport,
    methods: raw.methods?.map((method) => method.toUpperCase()) ?? null,
    credential: resolveCredential(raw, pattern, scope),
    headers: Object.fromEntries(
      Object.entries(raw.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
    ),
    timeoutMs: toMs(raw.timeout_secs) ?? 30_000,
    allowPrivate: raw.allow_private ?? false,
  };
}

function resolveCredential(
  raw: z.infer<typeof endpointSchema>,
  pattern: UrlPattern,
  scope: Scope,
): Endpoint["credential"] {
  const name = raw.secret ?? raw.secret_env_var ?? raw.oauth?.client_id;
  if (name === undefined) {
    if (raw.header)
      scope.at("header").error("says where a credential goes, so it needs secret, secret_env_var or oauth.");
    return null;
  }
  const at = scope.at(raw.secret ? "secret" : raw.secret_env_var ? "secret_env_var" : "oauth");
  if (raw.oauth) checkEndpointOAuth(raw.oauth, scope.at("oauth"));
  if (raw.oauth && (raw.secret ?? raw.secret_env_var))
    at.error("and oauth both give the credential. Keep one of them.");
  if (raw.secret && raw.secret_env_var)
    at.error("and secret_env_var both name the credential. Keep one of them.");
  if (pattern.host === "*" || !pattern.scheme)
    at.error("needs a url with a scheme and a host, so that the credential goes nowhere else.");
  if (scope.variables.some(({ path }) => path.join(".") === at.path.join("."))) {
    at.error('takes the name of the credential, not its value: write secret_env_var = "NAME", without ${}.');
  } else if (raw.secret_env_var) {
    scope.variables.push({ name, path: at.path });
    const fault = credentialFault(scope.env[name]?.trim());
    if (fault) at.warn(`names ${name}, which ${fault}. Export it, or put it in .env.`);
  }
  const [, header = "", word = ""] =
    /^([^:]*):?\s*(.*?)\s*$/s.exec(raw.header ?? "Authorization: Bearer") ?? [];
  checkHeader(header, word, scope.at("header"));
  return {
    from: raw.oauth ? "oauth" : raw.secret ? "vault" : "environment",
    oauth: raw.oauth,
    name,
    header: header.toLowerCase(),
    prefix: /\w$/.test(word) ? `${word} ` : word,
  };
}

/** Why a value cannot serve as a credential, if it cannot. */
export function credentialFault(value: string | undefined): string | undefined {
  const { minSecretChars, maxSecretChars } = BROKER_LIMITS;
  if (!value) return "is not set";
  if (value.length < minSecretChars || value.length > maxSecretChars)
    return `is not ${minSecretChars} to ${maxSecretChars} characters long`;
  return HEADER_VALUE.test(value)
    ? undefined
    : "holds a line break or another character that a header cannot carry";
}

function checkHeader(name: string, value: string, scope: Scope): void {
  if (!HEADER_NAME.test(name) || !HEADER_VALUE.test(value)) scope.error("is not a valid HTTP header.");
  else if (RESERVED_HEADER.test(name)) scope.error("is a header that only the broker sets. Remove it.");
}

export const brokerSchema = z.strictObject({
  vault_key_file: text.describe(
    "The age key of the vault. `AKSHI_VAULT_KEY` can hold it instead. Default: in the data folder.",
  ),
  max_response_mb: z
    .int()
    .min(1)
    .max(64)
    .optional()
    .describe("The largest HTTP response, after decompression. Default: 16."),
  max_redirects: z
    .int()
    .min(0)
    .max(20)
    .optional()
    .describe("Redirects to follow. With 0, the agent gets the redirect. Default: 5."),
});

export interface BrokerConfig {
  vaultKeyFile: string | null;
  maxResponseBytes: number;
  maxRedirects: number;
}

export function resolveBroker(raw: z.infer<typeof brokerSchema> | undefined, scope: Scope): BrokerConfig {
  return {
    vaultKeyFile: raw?.vault_key_file ? scope.resolvePath(raw.vault_key_file) : null,
    maxResponseBytes: (raw?.max_response_mb ?? 16) * 2 ** 20,
    maxRedirects: raw?.max_redirects ?? 5,
  };
}
