/** The `usage` of OpenAI's two APIs, and of every server that imitates them. */
import * as z from "zod";
import { rounded } from "../../../base/common/json.ts";
import { SPEND_LIMITS } from "../../../base/limits/spend.ts";
import { type Bill, billOf } from "../usage.ts";
import { tokenCount } from "./provider.ts";

const TICKS_PER_USD = 1e10;
const amount = (most: number) =>
  z.preprocess(rounded, z.number().min(0).max(most).nullish().catch(null)).optional();
const usd = amount(SPEND_LIMITS.maxUsd);
const lenient = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape).nullish().catch(null);
const inputDetails = lenient({
  cached_tokens: tokenCount,
  cache_write_tokens: tokenCount,
  cache_creation_tokens: tokenCount,
});
const outputDetails = lenient({ reasoning_tokens: tokenCount });

export const usageSchema = lenient({
  prompt_tokens: tokenCount,
  completion_tokens: tokenCount,
  prompt_tokens_details: inputDetails,
  completion_tokens_details: outputDetails,
  input_tokens: tokenCount,
  output_tokens: tokenCount,
  input_tokens_details: inputDetails,
  output_tokens_details: outputDetails,
  total_tokens: tokenCount,
  reasoning_tokens: tokenCount,
  prompt_cache_hit_tokens: tokenCount,
  cache_read_input_tokens: tokenCount,
  cache_creation_input_tokens: tokenCount,
  cache_creation: lenient({ ephemeral_1h_input_tokens: tokenCount }),
  cost: usd,
  is_byok: z.boolean().nullish().catch(null),
  cost_details: lenient({ upstream_inference_cost: usd }),
  cost_in_usd_ticks: amount(SPEND_LIMITS.maxUsd * TICKS_PER_USD),
});

export function billFrom(usage: z.infer<typeof usageSchema>): Bill | null {
  if (!usage) return null;
  const cache = usage.prompt_tokens_details ?? usage.input_tokens_details;
  const read = cache?.cached_tokens || usage.prompt_cache_hit_tokens;
  const written = cache?.cache_write_tokens || cache?.cache_creation_tokens;
  // Gateways pass on Anthropic's own fields, which its count of the input leaves out.
  const [readApart, writtenApart] = [
    read ? 0 : (usage.cache_read_input_tokens ?? 0),
    written ? 0 : (usage.cache_creation_input_tokens ?? 0),
  ];
  const input = usage.prompt_tokens ?? usage.input_tokens;
  // With the user's own key, OpenRouter's `cost` is only its fee.
  const upstream = usage.is_byok ? (usage.cost_details?.upstream_inference_cost ?? 0) : 0;
  const cost = Math.max((usage.cost ?? 0) + upstream, (usage.cost_in_usd_ticks ?? 0) / TICKS_PER_USD);
  return billOf({
    input: (input ?? 0) + readApart + writtenApart,
    output: usage.completion_tokens ?? usage.output_tokens,
    // A total may or may not count them, so it cannot show that they explain its surplus.
    total: usage.total_tokens && usage.total_tokens + readApart + writtenApart,
    cacheRead: read || readApart,
    cacheWrite: written || writtenApart,
    longWrites: usage.cache_creation?.ephemeral_1h_input_tokens,
    reasoning:
      (usage.completion_tokens_details ?? usage.output_tokens_details)?.reasoning_tokens ||
      usage.reasoning_tokens,
    // Rounded up, but not for the last bit of a double.
    microUsd: cost > 0 ? Math.max(1, Math.ceil(cost * 1e6 - 1e-6)) : undefined,
  });
}
