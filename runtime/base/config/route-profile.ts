import * as z from "zod";
import { AkshiError } from "../common/errors.ts";
import { parseJson } from "../common/json.ts";
import { readTextFile } from "../common/text.ts";
import { INFERENCE_LIMITS } from "../limits/inference.ts";

const weight = z.number().min(-1e6).max(1e6);
const v1Weights = z.strictObject({
  token_count: weight,
  question_mark: weight,
  code_marker: weight,
  tool_hint: weight,
});
const v2Weights = v1Weights.extend({
  prompt_length_bucket: weight,
  reasoning_chain_depth: weight,
  natural_language_ratio: weight,
});

export const FEATURE_NAMES = v2Weights.keyof().options;
export type FeatureName = (typeof FEATURE_NAMES)[number];

const shared = { description: z.string().optional(), bias: weight.default(0) };
const profileSchema = z.discriminatedUnion("schema_version", [
  z.strictObject({ schema_version: z.literal(1), ...shared, weights: v1Weights.partial() }),
  z.strictObject({ schema_version: z.literal(2), ...shared, weights: v2Weights.partial() }),
  z.strictObject({
    schema_version: z.literal(3),
    ...shared,
    weights: v2Weights.partial(),
    word_weights: z.array(weight).min(1),
  }),
]);

/** The weights of the router's score, as a profile file holds them. An absent weight is 0. */
export interface RouteProfile {
  schema_version: 1 | 2 | 3;
  description?: string;
  bias: number;
  weights: Partial<Record<FeatureName, number>>;
  /** Schema 3: a weight for each bucket that words are hashed into. */
  word_weights?: number[];
}

export function readRouteProfile(path: string): RouteProfile {
  const parsed = profileSchema.safeParse(
    parseJson(readTextFile(path, INFERENCE_LIMITS.maxProfileBytes), path),
  );
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const key = issue?.path.join(".");
  const problem = key === "schema_version" ? "must be 1, 2 or 3" : issue?.message;
  throw new AkshiError(
    "invalid_config",
    `${path} is not a route profile: ${key ? `${key}: ` : ""}${problem}`,
  );
}
