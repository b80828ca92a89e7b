import type { Price } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import type { Bill, Usage } from "./failure.ts";
import { textOf, type Prompt } from "./request.ts";

export type { Usage };

/** What a chat template adds: around each message, once, to explain tools or a schema, and around a text to embed. */
const FRAMING_TOKENS = { message: 16, prompt: 64, instructions: 1024, embedded: 9 };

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

/** The most input tokens that a provider could bill. No tokenizer makes more than one token of a byte. */
export function mostInputTokens(prompt: Prompt, text = textOf(prompt)): number {
  const schema = prompt.schema ? JSON.stringify(prompt.schema) : "";
  const instructed = Number(schema !== "") + Number(prompt.tools.length > 0);
  return (
    Buffer.byteLength(text) +
    Buffer.byteLength(schema) +
    FRAMING_TOKENS.prompt +
    FRAMING_TOKENS.message * prompt.messages.length +
    FRAMING_TOKENS.instructions * instructed
  );
}

/** The most that embedding these texts could use. */
export function mostEmbeddingTokens(texts: string[]): Usage {
  const bytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text) + FRAMING_TOKENS.embedded, 0);
  return { input_tokens: bytes, output_tokens: 0 };
}

export const worstCostOf = costOf;

export function chargeFor(price: Price, bill: Bill): number {
  return Math.max(costOf(price, bill.usage), bill.microUsd ?? 0);
}

/** In millionths of a dollar, rounded up. */
export function costOf(price: Price, usage: Usage): number {
  const perMillion =
    BigInt(usage.input_tokens) * BigInt(price.input) + BigInt(usage.output_tokens) * BigInt(price.output);
  return Number((perMillion + 999_999n) / 1_000_000n);
}
