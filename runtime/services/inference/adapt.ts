/** Models differ in what they refuse, and their names do not tell. Their refusals do, and cost nothing. */
import type { Quirk, Route } from "../../base/config/sections/routes.ts";
import { ModelFailure } from "./failure.ts";

/** The first whose words are in a refusal is tried. */
const QUIRKS: [Quirk, RegExp][] = [
  ["needs-reasoning-content", /reasoning_content.*(passed back|missing)|missing.*reasoning_content/i],
  ["needs-signature", /missing.*thought_signature/i],
  [
    "needs-thinking-block",
    /Expected `?thinking|thinking.*must be passed back|must start with a thinking block/i,
  ],
  [
    "stale-reasoning",
    /invalid.{0,20}signature|signature.{0,20}(invalid|not valid)|encrypted content.*(verified|decrypted)/i,
  ],
  // Some servers send a field that they do not take back.
  ["stale-reasoning", /reasoning_(content|details)|extra_content/],
  ["no-encrypted-reasoning", /encrypted content is not supported/i],
  ["no-thinking-levels", /think value.*not supported/i],
];
const CANNOT_REASON = /reasoning|thinking|effort/i;
const CANNOT_SAMPLE = /temperature|top_p|\bseed\b/i;
const CANNOT_STOP = /\bstop\b|stop_sequences|parallel_tool_calls/i;

export interface Wishes {
  reasoning?: boolean;
  sampling?: boolean;
}

/** The route as it should be tried next, if the failure says how. `wishes` are the settings that came with the call. */
export function adapted(route: Route, failure: unknown, wishes: Wishes): Route | undefined {
  if (!(failure instanceof ModelFailure)) return undefined;
  const { kind, detail } = failure;
  if (kind === "forwarded") return { ...route, local: false, confirmLocal: false };
  const having = (quirk: Quirk): Route | undefined =>
    route.quirks.includes(quirk) ? undefined : { ...route, quirks: [...route.quirks, quirk] };
  if (kind !== "rejected") return undefined;
  if (
    route.provider === "openai" &&
    route.api === null &&
    /use \/v1\/responses|only supported in v1\/responses/i.test(detail)
  )
    return { ...route, api: "responses" };
  if (route.maxTokensField === "max_tokens" && /use 'max_completion_tokens'/i.test(detail))
    return { ...route, maxTokensField: "max_completion_tokens" };
  const [quirk] = QUIRKS.find(([, words]) => words.test(detail)) ?? [];
  if (quirk) return having(quirk);
  // An agent cannot know which model it will get. What the operator set for this one is not dropped.
  if (wishes.sampling && CANNOT_SAMPLE.test(detail)) return having("own-sampling-only");
  if (wishes.sampling && CANNOT_STOP.test(detail)) return having("no-stops");
  return wishes.reasoning && CANNOT_REASON.test(detail) ? having("own-reasoning-only") : undefined;
}

/** What holds for every later request to the route, once a request in this form has been answered. */
export function lessonOf({ api, maxTokensField }: Route): Partial<Route> {
  return { api, maxTokensField };
}
