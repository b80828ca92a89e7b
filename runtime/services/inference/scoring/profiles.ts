import type { RouteProfile } from "../../../base/config/route-profile.ts";
import type { RouterConfig } from "../../../base/config/sections/router.ts";

const BUILT_IN = {
  // `akshi route train --no-words` on RouteLLM's GSM8K, MMLU and MT-Bench results: see docs/performance.md.
  default: {
    schema_version: 2,
    bias: -3.9518,
    weights: {
      token_count: 0.8369,
      question_mark: 0.3951,
      code_marker: 0.8976,
      tool_hint: 0.2976,
      prompt_length_bucket: 1.7742,
      reasoning_chain_depth: 2.6145,
      natural_language_ratio: 1.9027,
    },
  },
  "tiny-local": { schema_version: 1, bias: -20, weights: {} },
} satisfies Record<string, RouteProfile>;

export function profileOf({ profile }: Pick<RouterConfig, "profile">): RouteProfile {
  return typeof profile === "string" ? BUILT_IN[profile] : profile;
}
