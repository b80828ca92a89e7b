/** A stand-in and a route for each vendor, on one node. */
import { probe, startProbe } from "../../limits/trials.ts";
import { onCleanUp } from "../../support/project.ts";
import { API_KEY } from "../../support/routing.ts";
import { startAnthropic } from "../../support/vendors/anthropic.ts";
import { startDeepSeek, startGemini, startMistral, startXai } from "../../support/vendors/compatible.ts";
import { startOllama } from "../../support/vendors/ollama.ts";
import { startOpenAi, startOpenRouter } from "../../support/vendors/openai.ts";

export const VENDORS = {
  anthropic: [startAnthropic, "anthropic", "claude-sonnet-5"],
  gpt: [startOpenAi, "openai", "gpt-5.6"],
  openrouter: [startOpenRouter, "openrouter", "anthropic/claude-sonnet-5"],
  gemini: [startGemini, "openai", "gemini-3-pro"],
  deepseek: [startDeepSeek, "openai", "deepseek-v4-pro"],
  xai: [startXai, "openai", "grok-4"],
  mistral: [startMistral, "openai", "magistral-medium"],
  ollama: [startOllama, "ollama", "qwen3"],
};

export const routeTo = (name, provider, model, server, more = "") =>
  `[[router.routes]]\nname = "${name}"\nprovider = "${provider}"\nmodel = "${model}"\nbase_url = "${server.url}"
  api_key = "${API_KEY}"\nlocal = false\ninput_usd_per_mtok = 2\noutput_usd_per_mtok = 10\n${more}\n`;

export async function startVendors(more: (servers) => string) {
  const servers = {};
  let routes = "[router]\ncircuit_breaker_threshold = 100\n";
  for (const [name, [start, provider, model]] of Object.entries(VENDORS)) {
    servers[name] = await start();
    onCleanUp(servers[name].close);
    routes += routeTo(name, provider, model, servers[name]);
  }
  const other = await probe("other", ["inference"], "[agents.spend]");
  const node = await startProbe(["inference"], `[agents.spend]\n${other}${routes}${more(servers)}`);
  return { servers, node };
}
