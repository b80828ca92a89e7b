import type { Route } from "../../../base/config/sections/routes.ts";
import { ModelFailure } from "../failure.ts";
import { ollama } from "./ollama.ts";
import { openai } from "./openai.ts";
import { bearer, type Provider } from "./provider.ts";
import { responses } from "./responses.ts";
import { fetchStart } from "./wire.ts";

const OLLAMA_PORT = "11434";

/**
 * The `openai` provider. Ollama's imitation of that API cuts a long prompt without a word, and has no
 * parameter against it, so a local server that turns out to be Ollama is spoken to in its own API.
 */
export const compatible: Provider = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    if (route.api === "responses") return yield* responses.chat(route, prompt, maxOutputTokens, signal);
    let native = await asOllama(route, signal);
    const leave = async (fingerprint: unknown): Promise<boolean> => {
      if (fingerprint !== "fp_ollama") return false;
      route.network.marks.add(`ollama ${route.baseUrl}`);
      native = await asOllama(route, signal);
      return native !== null;
    };
    if (!native) yield* openai.chat(route, prompt, maxOutputTokens, signal, leave);
    if (native) yield* ollama.chat(native, prompt, maxOutputTokens, signal);
  },

  async embed(route, model, texts, signal, dimensions) {
    const native = await asOllama(route, signal);
    return (native ? ollama : openai).embed(native ?? route, model, texts, signal, dimensions);
  },
};

/** Only a server with Ollama's port or mark is asked, but each time: a proxy may pass on the mark and not the API. */
async function asOllama(route: Route, signal: AbortSignal): Promise<Route | null> {
  const likely =
    new URL(route.baseUrl).port === OLLAMA_PORT || route.network.marks.has(`ollama ${route.baseUrl}`);
  if (!route.local || !likely) return null;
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
