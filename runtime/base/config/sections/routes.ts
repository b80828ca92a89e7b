import * as z from "zod";
import type { JsonObject } from "../../common/json.ts";
import { toMicroUsd } from "../../common/money.ts";
import { SPEND_LIMITS } from "../../limits/spend.ts";
import { Outbound } from "../../network/outbound.ts";
import type { Scope } from "../scope.ts";
import { resolveExtraBody, resolveHeaders, secretsIn } from "./route-extras.ts";

const PROVIDERS = {
  ollama: { baseUrl: "http://127.0.0.1:11434", endpoint: /\/(api(\/(generate|chat))?|v1)$/ },
  anthropic: { baseUrl: "https://api.anthropic.com", endpoint: /\/v1(\/messages)?$/ },
  openai: { baseUrl: "https://api.openai.com/v1", endpoint: /\/(chat\/completions|responses)$/ },
  openrouter: { baseUrl: "https://openrouter.ai/api/v1", endpoint: /\/chat\/completions$/ },
};
export type ProviderName = keyof typeof PROVIDERS;

export const EFFORTS = ["off", "low", "medium", "high"] as const;
export type Effort = (typeof EFFORTS)[number];

/** What a refusal has shown about a model, for the rest of one call. */
export type Quirk =
  | "needs-reasoning-content"
  | "needs-signature"
  | "needs-thinking-block"
  | "stale-reasoning"
  | "no-encrypted-reasoning"
  | "no-thinking-levels"
  | "own-reasoning-only"
  | "own-sampling-only"
  | "no-stops";

const price = z.number().min(0).max(SPEND_LIMITS.maxUsdPerMtok).optional();
const tokens = z.int().min(1).max(100_000_000).optional();

export const routeSchema = z.strictObject({
  name: z
    .string()
    .regex(/^\w[\w.:/-]{0,63}$/, "use up to 64 letters, digits and _ . : / -")
    .describe("What agents, profiles and reports call this route."),
  provider: z
    .enum(["ollama", "anthropic", "openai", "openrouter"])
    .describe("The wire format. `openai` is any server with OpenAI's chat completions."),
  api: z
    .enum(["chat", "responses"])
    .optional()
    .describe(
      "For `openai`: chat completions, or the Responses API. Default: chat, until the server asks for the other.",
    ),
  model: z.string().min(1).max(256).describe("The model's name at the provider."),
  base_url: z.string().optional().describe("The server. Default: the provider's usual address."),
  api_key: z.string().optional().describe('The key, best given as `"${VARIABLE}"`. Agents never see it.'),
  local: z
    .boolean()
    .optional()
    .describe(
      "Whether prompts stay on machines that you control. A local route is free. Default: true for Ollama, except for its cloud models.",
    ),
  input_usd_per_mtok: price.describe(
    "US dollars for a million input tokens. Needed unless the route is local.",
  ),
  output_usd_per_mtok: price.describe(
    "US dollars for a million output tokens. Needed unless the route is local.",
  ),
  cache_read_usd_per_mtok: price.describe(
    "US dollars for a million input tokens read from the provider's cache. Default: the input price.",
  ),
  cache_write_usd_per_mtok: price.describe(
    "US dollars for a million input tokens written to the provider's cache. Default: 1.25 times the input price.",
  ),
  max_output_tokens: tokens.describe(
    "The longest answer, with its reasoning. Default: 4,096, or a quarter of `context_tokens` if that is less.",
  ),
  context_tokens: tokens.describe(
    "The window for prompt and answer together. Default: 8,192 for a local route, otherwise 128,000.",
  ),
  temperature: z.number().min(0).max(2).optional().describe("Sent only if set: some models refuse it."),
  reasoning: z
    .enum(EFFORTS)
    .optional()
    .describe("How much the model reasons, unless a call says otherwise. Default: as the model likes."),
  template_opens_think: z
    .boolean()
    .optional()
    .describe(
      "True if the model's chat template writes `<think>` itself, so that an answer starts inside its reasoning.",
    ),
  extra_body: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("Fields added to the body of each prompt, in the provider's own terms."),
  headers: z
    .record(z.string(), z.string())
    .optional()
    .describe("Headers added to each request. Agents never see them."),
  embedding_model: z
    .string()
    .min(1)
    .max(256)
    .optional()
    .describe("A model on the same server for embeddings, charged at the input price."),
  max_tokens_field: z
    .enum(["max_tokens", "max_completion_tokens"])
    .optional()
    .describe(
      "What an OpenAI-compatible server calls the output cap. Default: `max_completion_tokens` at OpenAI, otherwise `max_tokens`.",
    ),
});
export type RawRoute = z.infer<typeof routeSchema>;

/** Millionths of a dollar for a million tokens. */
export interface Price {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
  /** Whether the route asks for cache entries that last an hour, which cost more to write. */
  longCache: boolean;
}

export interface Route {
  name: string;
  provider: ProviderName;
  /** Null is chat completions, unless the server asks for the Responses API. */
  api: "chat" | "responses" | null;
  model: string;
  embeddingModel: string | null;
  /** With no final slash. */
  baseUrl: string;
  network: Outbound;
  apiKey: string | null;
  /** With names in lower case. */
  headers: Record<string, string>;
  /** The key, and what seems secret among the headers. No error quotes them. */
  secrets: string[];
  extraBody: JsonObject;
  reasoning: Effort | null;
  templateOpensThink: boolean;
  quirks: Quirk[];
  local: boolean;
  /** Local only by default: Ollama must confirm that it does not forward the model to its cloud. */
  confirmLocal: boolean;
  /** What it costs when it is not local. */
  price: Price | null;
  contextTokens: number;
  maxOutputTokens: number;
  temperature: number | null;
  maxTokensField: "max_tokens" | "max_completion_tokens";
}

export const PRICE_ADVICE =
  "Add the provider's prices to the route:\n  input_usd_per_mtok = 3.00    # for example\n  output_usd_per_mtok = 15.00";

/** `urlScope` is where the address was written, when that is not the route's `base_url`. */
export function resolveRoute(
  raw: RawRoute,
  scope: Scope,
  network = new Outbound(),
  urlScope = scope.at("base_url"),
): Route {
  const { provider } = raw;
  const baseUrl = resolveBaseUrl(raw, urlScope);
  const host = URL.canParse(baseUrl) ? new URL(baseUrl).hostname : "";
  const ollamaCloud = /[:-]cloud$/.test(raw.model) || host === "ollama.com";
  const local = raw.local ?? (provider === "ollama" && !ollamaCloud);
  const contextTokens =
    raw.context_tokens ?? Math.max(local ? 8192 : 128_000, 2 * (raw.max_output_tokens ?? 0));
  const maxOutputTokens = raw.max_output_tokens ?? Math.min(4096, Math.ceil(contextTokens / 4));
  if (maxOutputTokens >= contextTokens) {
    scope.at("max_output_tokens").error(`leaves no room for a prompt in context_tokens = ${contextTokens}.`);
  }
  if (provider === "anthropic" && raw.embedding_model) {
    scope
      .at("embedding_model")
      .error("cannot work: Anthropic offers no embeddings. Put it on another route.");
  }
  if (raw.max_tokens_field && (provider === "ollama" || provider === "anthropic")) {
    scope.at("max_tokens_field").error("applies only to the openai and openrouter providers. Remove it.");
  }
  if (raw.api && provider !== "openai")
    scope.at("api").error("applies only to the openai provider. Remove it.");
  const api =
    raw.api ?? (provider === "openai" && /\/responses\/*$/.test(raw.base_url ?? "") ? "responses" : null);
  if (raw.max_tokens_field && api === "responses")
    scope.at("max_tokens_field").error("does not apply to the Responses API. Remove it.");
  const headers = resolveHeaders(raw.headers, scope.at("headers"));
  const apiKey = resolveKey(raw, secretsIn(headers).length > 0, scope);
  return {
    name: raw.name,
    provider,
    api,
    model: raw.model,
    embeddingModel: raw.embedding_model ?? null,
    baseUrl,
    network: local ? network.localOnly() : network,
    apiKey,
    headers,
    secrets: [...(apiKey === null ? [] : [apiKey]), ...secretsIn(headers)],
    extraBody: resolveExtraBody(raw.extra_body, scope.at("extra_body")),
    reasoning: raw.reasoning ?? null,
    templateOpensThink: raw.template_opens_think ?? false,
    quirks: [],
    local,
    confirmLocal: local && raw.local === undefined,
    price: resolvePrice(raw, local, scope),
    contextTokens,
    maxOutputTokens,
    temperature: raw.temperature ?? null,
    maxTokensField:
      raw.max_tokens_field ??
      (/(^|\.)openai\.(azure\.)?com$/.test(host) ? "max_completion_tokens" : "max_tokens"),
  };
}

/** People paste whole endpoints, such as `.../api/generate`, so those are cut back to the base. */
function resolveBaseUrl(raw: RawRoute, scope: Scope): string {
  const { baseUrl, endpoint } = PROVIDERS[raw.provider];
  if (raw.base_url === undefined) return baseUrl;
  const url = URL.canParse(raw.base_url) ? new URL(raw.base_url) : null;
  if (!url || !/^https?:$/.test(url.protocol)) {
    scope.error(`must be an http or https address, such as "${baseUrl}".`);
    return "";
  }
  if (url.username || url.password || url.search) {
    scope.error("must not hold a user, a password or a query. Put the key in api_key.");
  }
  return url.origin + url.pathname.replace(/\/+$/, "").replace(endpoint, "");
}

function resolveKey(raw: RawRoute, inHeaders: boolean, scope: Scope): string | null {
  const key = raw.api_key?.trim() ?? "";
  if (!/^[!-~]*$/.test(key)) scope.at("api_key").error("has a space or a character that no key has.");
  const vendor = raw.provider !== "ollama" && (raw.provider !== "openai" || raw.base_url === undefined);
  if (key === "" && vendor && !raw.local && !inHeaders) {
    scope.error(`needs a key. Add: api_key = "\${${raw.provider.toUpperCase()}_API_KEY}"`);
  }
  return key || null;
}

function resolvePrice(raw: RawRoute, local: boolean, scope: Scope): Price | null {
  const { input_usd_per_mtok: input, output_usd_per_mtok: output } = raw;
  if (local && (input || output)) {
    scope.notice("is local, and a local route is free. Set local = false to charge its prices.");
  }
  if (input !== undefined && output !== undefined) {
    const { cache_read_usd_per_mtok: read = input, cache_write_usd_per_mtok: write } = raw;
    return {
      input: toMicroUsd(input),
      output: toMicroUsd(output),
      cacheRead: toMicroUsd(read),
      cacheWrite: write === undefined ? Math.ceil(1.25 * toMicroUsd(input)) : toMicroUsd(write),
      longCache: raw.extra_body !== undefined && JSON.stringify(raw.extra_body).includes('"ttl":"1h"'),
    };
  }
  if (!local) {
    const ownServer =
      raw.provider === "openai" ? "\nIf the server is your own, add instead:\n  local = true" : "";
    scope.error(
      `has no known price for "${raw.model}", so no budget could hold. ${PRICE_ADVICE}${ownServer}`,
    );
  }
  return null;
}
