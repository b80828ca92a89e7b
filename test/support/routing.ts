import * as z from "zod";
import { Scope } from "../../runtime/base/config/scope.ts";
import {
  agentRoutingKeys,
  resolveAgentRouting,
  resolveRouter,
  routerSchema,
} from "../../runtime/base/config/sections/router.ts";
import { agentSpendKeys, resolveAgentSpend } from "../../runtime/base/config/sections/spend.ts";

/** Resolves a `[router]` table and one agent's routing and spend keys, as the config loader does. */
export function resolveRouting(rawRouter: object, rawAgent: object = {}) {
  const scope = new Scope("/", {});
  const config = resolveRouter(routerSchema.parse(rawRouter), scope);
  const keys = z.strictObject({ ...agentRoutingKeys, ...agentSpendKeys }).parse(rawAgent);
  const agent = {
    name: "a",
    routing: resolveAgentRouting(keys, scope, config),
    spend: resolveAgentSpend(keys, scope),
  };
  const errors = scope.remarks
    .filter(({ kind }) => kind === "error")
    .map(({ path, message }) => `${path.join(".")} ${message}`);
  return { config, agent, errors };
}

export const API_KEY = "sk-test-4f9a1c7e2b";

export const localRoute = (base_url?: string, rest = {}) => ({
  name: "local",
  provider: "ollama",
  model: "llama3.2",
  base_url,
  ...rest,
});

export const cloudRoute = (base_url?: string, rest = {}) => ({
  name: "cloud",
  provider: "anthropic",
  model: "claude-sonnet-4-20250514",
  base_url,
  api_key: API_KEY,
  input_usd_per_mtok: 3,
  output_usd_per_mtok: 15,
  ...rest,
});
