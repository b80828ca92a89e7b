import type { RouteProfile } from "../../config/route-profile.ts";
import type { RouterConfig } from "../../config/sections/router.ts";

const BUILT_IN = {
  // `akshi route train --no-words` on RouteLLM's GSM8K, MMLU and MT-Bench results: see docs/performance.md.
  default: {
    schema_version: 2,
    bias: -3.8196,
    weights: {
      token_count: 0.8455,
      question_mark: 0.3961,
      code_marker: 0.8877,
      tool_hint: 0.2991,
      prompt_length_bucket: 1.8046,
      reasoning_chain_depth: 2.6201,
      natural_language_ratio: 1.7447,
    },
  },
  "tiny-local": { schema_version: 1, bias: -20, weights: {} },
} satisfies Record<string, RouteProfile>;

export function profileOf({ profile }: Pick<RouterConfig, "profile">): RouteProfile {
  return typeof profile === "string" ? BUILT_IN[profile] : profile;
}
