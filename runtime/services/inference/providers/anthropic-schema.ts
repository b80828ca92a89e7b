import { isObject, type Json, type JsonObject } from "../../../base/common/json.ts";

const KEPT = /^(type|required|enum|const|\$ref|title|description|default|additionalProperties)$/;
const FORMATS = /^(date-time|time|date|duration|email|hostname|uri|ipv[46]|uuid)$/;

/**
 * The schema as Anthropic's structured output takes it. The host checks the answer against the rules that it does
 * not take, so each is written into the description for the model to read.
 */
export function narrowed(schema: Json | undefined): Json {
  if (!isObject(schema)) return schema ?? null;
  const kept: JsonObject = {};
  const told: string[] = [];
  for (const [key, value] of Object.entries(schema)) {
    if (/^(anyOf|allOf)$/.test(key) && Array.isArray(value)) kept[key] = value.map(narrowed);
    else if (key === "oneOf" && !schema.anyOf && Array.isArray(value)) kept.anyOf = value.map(narrowed);
    else if (key === "items" && isObject(value)) kept.items = narrowed(value);
    else if (/^(properties|\$defs|definitions)$/.test(key) && isObject(value))
      kept[key] = Object.fromEntries(Object.entries(value).map(([name, child]) => [name, narrowed(child)]));
    else if (
      KEPT.test(key) ||
      (key === "format" && FORMATS.test(String(value))) ||
      (key === "minItems" && Number(value) <= 1)
    )
      kept[key] = value;
    else if (!/^\$(schema|id|comment)$/.test(key)) told.push(`${key}: ${JSON.stringify(value)}`);
  }
  if (schema.properties) kept.additionalProperties ??= false;
  if (told.length > 0)
    kept.description = [schema.description, `{${told.join(", ")}}`].filter(Boolean).join("\n\n");
  return kept;
}
