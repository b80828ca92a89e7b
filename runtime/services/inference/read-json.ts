import { AkshiError } from "../../base/common/errors.ts";
import { type Json, parseJson } from "../../base/common/json.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = [...'"\\,[{'].map((mark) => mark.charCodeAt(0));

/** Parses JSON that an agent wrote, or had a model write. Its cost follows its values, so they are counted first. */
export function readJson(text: string, what: string): Json {
  const { maxJsonValues } = INFERENCE_LIMITS;
  if (text.length > maxJsonValues && countValues(text) > maxJsonValues)
    throw new AkshiError("limit_exceeded", `${what} has more than ${maxJsonValues} JSON values. Split it`);
  return parseJson(text, what);
}

/** An empty array or object counts twice. */
function countValues(text: string): number {
  let values = 1;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) quoted = !quoted;
    else if (code === BACKSLASH) at++;
    else if (!quoted && (code === COMMA || code === BRACKET || code === BRACE)) values++;
  }
  return values;
}
