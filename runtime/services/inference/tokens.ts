import type { Price } from "../../base/config/sections/routes.ts";
import { textOf, type Prompt } from "./request.ts";

export type Usage = { input_tokens: number; output_tokens: number };

/** What a chat template adds: around each message, once, and to explain tools or a schema. */
const FRAMING_TOKENS = { message: 16, prompt: 64, instructions: 1024 };

/** A fair guess at a text's tokens. Digits, marks and other scripts take more than English words do. */
export function estimateTokens(text: string): number {
  const pieces = text.replace(
    / ?[A-Za-z]{1,8}| ?\d{1,3}|\s{1,8}|[!-/:-@[-`{-~]{1,2}|[\u0080-\u07ff]{1,3}/g,
    ".",
  );
  return pieces.length;
}

/** The most input tokens that a provider could bill. No tokenizer makes more than one token of a byte. */
export function mostInputTokens(prompt: Prompt): number {
  const schema = prompt.schema ? JSON.stringify(prompt.schema) : "";
  const instructed = Number(schema !== "") + Number(prompt.tools.length > 0);
  return (
    Buffer.byteLength(textOf(prompt) + schema) +
    FRAMING_TOKENS.prompt +
    FRAMING_TOKENS.message * prompt.messages.length +
    FRAMING_TOKENS.instructions * instructed
  );
}

/** In millionths of a dollar, rounded up. */
export function costOf(price: Price, usage: Usage): number {
  const perMillion =
    BigInt(usage.input_tokens) * BigInt(price.input) + BigInt(usage.output_tokens) * BigInt(price.output);
  return Number((perMillion + 999_999n) / 1_000_000n);
}
