import { AkshiError } from "../../base/common/errors.ts";
import { countValues, type Json, parseExactJson } from "../../base/common/json.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";

/** Parses JSON that an agent wrote, or had a model write. Its cost follows its values, so they are counted first. */
export function readJson(text: string, what: string): Json {
  const { maxJsonValues } = INFERENCE_LIMITS;
  if (text.length > maxJsonValues && countValues(text) > maxJsonValues)
    throw new AkshiError("limit_exceeded", `${what} has more than ${maxJsonValues} JSON values. Split it`);
  return parseExactJson(text, what);
}
