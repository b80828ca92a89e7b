import type { Route } from "../../base/config/sections/routes.ts";
import { type Bill, ModelFailure } from "./failure.ts";
import { PROVIDERS } from "./providers/index.ts";
import { promptOf } from "./request.ts";

export const PROBE = promptOf({ prompt: "Reply with the word OK." });
export const PROBE_TOKENS = 16;

/** Sends a tiny prompt, and throws unless the route's stream ends properly. What the model says does not matter. */
export async function probe(route: Route, signal: AbortSignal): Promise<{ bill: Bill | null }> {
  const cap = Math.min(PROBE_TOKENS, route.maxOutputTokens);
  for await (const event of PROVIDERS[route.provider].chat(route, PROBE, cap, signal)) {
    if (event.type === "done") return event;
  }
  throw new ModelFailure("passing", "the stream ended before the answer did");
}
