import type { Route } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { MIN_OUTPUT_TOKENS } from "./providers/responses-request.ts";
import { imagesOf, textOf, type Prompt } from "./request.ts";
import type { Usage } from "./usage.ts";

/** What a chat template adds: around each message, once, to explain tools or a schema, and around a text to embed. */
const FRAMING_TOKENS = { message: 16, prompt: 64, instructions: 1024, embedded: 9 };

/** Vendors scale an image down to a bound of their own. OpenAI's small models count one as up to 48,000 tokens. */
const IMAGE_TOKENS = { usual: 1000, mostAtAnthropic: 6000, most: 50_000 };

const PIECE = / ?[A-Za-z]{1,8}| ?\d{1,3}|\s{1,8}|[!-/:-@[-`{-~]{1,2}|[\u0080-\u07ff]{1,3}/g;
const SAMPLES = 64;

/**
 * A fair guess at a text's tokens. Digits, marks and other scripts take more than English words do. A long text is
 * judged by samples from all over it.
 */
export function estimateTokens(text: string): number {
  const { maxCountedChars } = INFERENCE_LIMITS;
  if (text.length <= maxCountedChars) return text.replace(PIECE, ".").length;
  let tokens = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const start = Math.floor((sample * text.length) / SAMPLES);
    tokens += estimateTokens(text.slice(start, start + maxCountedChars / SAMPLES));
  }
  return Math.round((tokens * text.length) / maxCountedChars);
}

/** A fair guess at the room that a prompt takes. `text` is its `textOf`. */
export function estimatePromptTokens(prompt: Prompt, text = textOf(prompt)): number {
  return estimateTokens(text) + IMAGE_TOKENS.usual * imagesOf(prompt).length;
}

/** The most tokens that a provider could bill for a prompt's words. No tokenizer makes more than one token of a byte. */
export function mostTextTokens(prompt: Prompt, text = textOf(prompt)): number {
  const schema = prompt.schema ? JSON.stringify(prompt.schema) : "";
  const instructed = Number(schema !== "") + Number(prompt.tools.length > 0);
  return (
    Buffer.byteLength(text) +
    Buffer.byteLength(schema) +
    FRAMING_TOKENS.prompt +
    FRAMING_TOKENS.message * prompt.messages.length +
    uncounted(prompt) +
    FRAMING_TOKENS.instructions * instructed
  );
}

/** A client's own form has names and wrappers that the text leaves out. Images are counted apart. */
function uncounted(prompt: Prompt): number {
  if (!prompt.native) return 0;
  const images = imagesOf(prompt).reduce((sum, { data }) => sum + data.length, 0);
  const written = Buffer.byteLength(JSON.stringify(prompt.native.fields)) - images;
  return Math.max(0, written - Buffer.byteLength(textOf(prompt)));
}

/** The most that a prompt, with its images and earlier reasoning, and its answer could use on a route. */
export function mostUsage(
  route: Route,
  prompt: Prompt,
  cap: number,
  textTokens = mostTextTokens(prompt),
): Usage {
  const perImage = route.provider === "anthropic" ? IMAGE_TOKENS.mostAtAnthropic : IMAGE_TOKENS.most;
  const reasoning = prompt.messages.reduce(
    (sum, one) => sum + (one.role === "assistant" ? (one.reasoning?.tokens ?? 0) : 0),
    0,
  );
  return {
    input_tokens: textTokens + perImage * imagesOf(prompt).length + reasoning,
    output_tokens: route.api === "responses" ? Math.max(cap, MIN_OUTPUT_TOKENS) : cap,
  };
}

/** The most that embedding these texts could use. */
export function mostEmbeddingTokens(texts: string[]): Usage {
  const bytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text) + FRAMING_TOKENS.embedded, 0);
  return { input_tokens: bytes, output_tokens: 0 };
}
