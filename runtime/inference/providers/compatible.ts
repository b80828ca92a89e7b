import type { Route } from "../../config/sections/routes.ts";
import { ModelFailure } from "../failure.ts";
import { ollama } from "./ollama.ts";
import { openai } from "./openai.ts";
import { bearer, type Provider } from "./provider.ts";
import { fetchStart } from "./wire.ts";

/**
 * The `openai` provider. Ollama's imitation of that API cuts a long prompt without a word, and has no
 * parameter against it, so a local server that turns out to be Ollama is spoken to in its own API.
 */
export const compatible: Provider = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    const native = await asOllama(route, signal);
    yield* (native ? ollama : openai).chat(native ?? route, prompt, maxOutputTokens, signal);
  },

  async embed(route, model, texts, signal) {
    const native = await asOllama(route, signal);
    return (native ? ollama : openai).embed(native ?? route, model, texts, signal);
  },
};

/** Asked before every request, as another server can take the port at any time. */
async function asOllama(route: Route, signal: AbortSignal): Promise<Route | null> {
  if (!route.local) return null;
  const root = { ...route, baseUrl: route.baseUrl.replace(/\/v1$/, "") };
  try {
    const greeting = await fetchStart({
      route: root,
      method: "GET",
      path: "/",
      headers: bearer(route),
      signal,
    });
    return greeting === "Ollama is running" ? root : null;
  } catch (error) {
    if (error instanceof ModelFailure && error.detail.startsWith("HTTP ")) return null;
    throw error;
  }
}
