import type { Route } from "../../base/config/sections/routes.ts";
import { ModelFailure } from "./failure.ts";
import { PROVIDERS } from "./providers/index.ts";
import { promptOf } from "./request.ts";
import type { Bill } from "./usage.ts";

export const PROBE = promptOf({ prompt: "Reply with the word OK." });
export const PROBE_TOKENS = 16;
export const TOOL_PROBE = promptOf({
  prompt: "Call the tool get_time, and then say the time in one word.",
  tools: [
    {
      name: "get_time",
      description: "Gives the time of day.",
      parameters: { type: "object", properties: {} },
    },
  ],
});
/** Room for a little reasoning. */
export const TOOL_PROBE_TOKENS = 1024;

/** Sends a tiny prompt, and throws unless the route's stream ends properly. What the model says does not matter. */
export async function probe(route: Route, signal: AbortSignal): Promise<{ bill: Bill | null }> {
  const cap = Math.min(PROBE_TOKENS, route.maxOutputTokens);
  for await (const event of PROVIDERS[route.provider].chat(route, PROBE, cap, signal)) {
    if (event.type === "done") return event;
  }
  throw new ModelFailure("passing", "the stream ended before the answer did");
}
