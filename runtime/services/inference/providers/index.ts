import type { ProviderName } from "../../../base/config/sections/routes.ts";
import { anthropic } from "./anthropic.ts";
import { compatible } from "./compatible.ts";
import { ollama } from "./ollama.ts";
import { openai } from "./openai.ts";
import type { Provider } from "./provider.ts";

export const PROVIDERS: Record<ProviderName, Provider> = {
  ollama,
  anthropic,
  openai: compatible,
  openrouter: openai,
};
