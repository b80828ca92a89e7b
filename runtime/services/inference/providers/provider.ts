import * as z from "zod";
import { isObject, type Json } from "../../../base/common/json.ts";
import type { Effort, Route } from "../../../base/config/sections/routes.ts";
import type { Prompt } from "../request.ts";
import type { Bill } from "../usage.ts";

export type Finish = "stop" | "length" | "context" | "refused";

export interface Ending {
  finish: Finish;
  bill: Bill | null;
  /** What this provider needs back with the turn's tool results. Only it can read this. */
  state?: Json;
}

/** What every provider's stream becomes. */
export type ModelEvent =
  | { type: "text"; text: string }
  /** Reasoning that the vendor shows. It is no part of the answer. */
  | { type: "reasoning"; text: string }
  /** Pieces with the same index belong to one call. Their `json` joins into its arguments. */
  | { type: "tool"; index: number; id?: string; name?: string; json: string }
  /** Sent only when the provider has said that the answer is whole. */
  | ({ type: "done" } & Ending);

export interface Provider {
  chat(route: Route, prompt: Prompt, maxOutputTokens: number, signal: AbortSignal): AsyncIterable<ModelEvent>;
  embed?(
    route: Route,
    model: string,
    texts: string[],
    signal: AbortSignal,
    dimensions?: number,
  ): Promise<{ vectors: number[][]; bill: Bill | null }>;
}

/** A count that makes no sense is unknown, not fatal. */
export const tokenCount = z.int().min(0).max(1e9).nullish().catch(null);

/** An array schema would visit each of a reply's hundreds of thousands of numbers slowly. */
export const vector = z.custom<number[]>((value) => Array.isArray(value) && value.every(Number.isFinite));

export function bearer({ apiKey }: Route): Record<string, string> {
  return apiKey === null ? {} : { authorization: `Bearer ${apiKey}` };
}

/** Null leaves it to the model. */
export function effortOf({ reasoning, quirks }: Route, prompt: Prompt): Effort | null {
  return (quirks.includes("own-reasoning-only") ? undefined : prompt.reasoning) ?? reasoning;
}

/** The body with the route's `extra_body`. Tables are merged, lists are joined, and any other value is replaced. */
export function withExtras({ extraBody }: Route, body: object): object {
  const merged = (own: unknown, extra: unknown): unknown => {
    if (Array.isArray(own) && Array.isArray(extra)) return [...own, ...extra];
    if (!isObject(own) || !isObject(extra)) return extra;
    return {
      ...own,
      ...Object.fromEntries(Object.entries(extra).map(([key, value]) => [key, merged(own[key], value)])),
    };
  };
  return merged(body, extraBody) as object;
}

/** The call's own temperature, or else the route's. */
export function temperatureOf({ temperature }: Route, { tuning }: Prompt): number | undefined {
  return tuning?.temperature ?? temperature ?? undefined;
}
