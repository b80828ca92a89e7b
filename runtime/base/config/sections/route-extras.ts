/** What a route adds to its requests. */
import { isObject, type JsonObject } from "../../common/json.ts";
import type { Scope } from "../scope.ts";
import { guessSecrets } from "../secrets.ts";
import { HEADER_NAME, HEADER_VALUE } from "./endpoints.ts";

const ROUTE_SETS =
  /^(host|content-(length|type|encoding)|accept-encoding|transfer-encoding|connection|keep-alive|upgrade|expect|te|proxy-.*)$/;

/** Fields on which a receipt, a reservation or a whole answer depends, each with what to do instead. */
const CLOSED: [RegExp, string][] = [
  [/^models?$/, "Set model, and add a route with its own prices for each other model."],
  [/^(max_(completion_|output_)?tokens|options\.num_predict)$/, "Set max_output_tokens."],
  [/^options\.num_ctx$/, "Set context_tokens."],
  [/^(n|best_of)$/, "A budget allows for one answer. Remove it."],
  [
    /^(messages|input|prompt|system|instructions|tools|response_format|format|(text|output_config)\.format)$/,
    "The agent's request gives it. Remove it.",
  ],
  [
    /^(stream|stream_options\.include_usage|truncat(e|ion)|shift|background|previous_response_id|conversation)$/,
    "Remove it.",
  ],
];

export function resolveExtraBody(raw: Record<string, unknown> = {}, scope: Scope): JsonObject {
  for (const [key, value] of Object.entries(raw)) {
    const inner = isObject(value) ? Object.keys(value).map((name) => `${key}.${name}`) : [];
    if (!isObject(value) && /^(options|stream_options|text|output_config)$/.test(key))
      scope.at(key).error("must be a table.");
    for (const path of [key, ...inner]) {
      const [, fix] = CLOSED.find(([pattern]) => pattern.test(path)) ?? [];
      if (fix) scope.at(path).error(`is a field that the node sets itself. ${fix}`);
    }
  }
  return raw as JsonObject;
}

export function resolveHeaders(raw: Record<string, string> = {}, scope: Scope): Record<string, string> {
  const entries = Object.entries(raw).map(([name, value]) => {
    if (!HEADER_NAME.test(name) || !HEADER_VALUE.test(value.trim()))
      scope.at(name).error("is not a valid HTTP header.");
    else if (ROUTE_SETS.test(name.toLowerCase()))
      scope.at(name).error("is a header that the node sets itself. Remove it.");
    return [name.toLowerCase(), value.trim()] as const;
  });
  return Object.fromEntries(entries);
}

export function secretsIn(headers: Record<string, string>): string[] {
  return Object.entries(headers).flatMap(([name, value]) => guessSecrets(name, value));
}
