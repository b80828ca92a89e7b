import { z } from "zod";
import type { Route } from "../../../base/config/sections/routes.ts";
import type { Bill } from "../failure.ts";
import type { Prompt } from "../request.ts";

export type Finish = "stop" | "length" | "context" | "refused";

/** What every provider's stream becomes. Reasoning fields have no event, so they go no further. */
export type ModelEvent =
  | { type: "text"; text: string }
  /** Pieces with the same index belong to one call. Their `json` joins into its arguments. */
  | { type: "tool"; index: number; id?: string; name?: string; json: string }
  /** Sent only when the provider has said that the answer is whole. */
  | { type: "done"; finish: Finish; bill: Bill | null };

export interface Provider {
  chat(route: Route, prompt: Prompt, maxOutputTokens: number, signal: AbortSignal): AsyncIterable<ModelEvent>;
  embed?(
    route: Route,
    model: string,
    texts: string[],
    signal: AbortSignal,
  ): Promise<{ vectors: number[][]; bill: Bill | null }>;
}

/** A count that makes no sense is unknown, not fatal. */
export const tokenCount = z.int().min(0).max(1e9).nullish().catch(null);

/** A count of no input tokens is a server that does not count. */
export function billOf(input: number | null | undefined, output: number | null | undefined): Bill | null {
  return input && typeof output === "number"
    ? { usage: { input_tokens: input, output_tokens: output } }
    : null;
}

export function bearer({ apiKey }: Route): Record<string, string> {
  return apiKey === null ? {} : { authorization: `Bearer ${apiKey}` };
}
