import type { Route } from "../../base/config/sections/routes.ts";
import { embed } from "./answer.ts";
import { ModelFailure } from "./failure.ts";
import { PROVIDERS } from "./providers/index.ts";
import { promptOf } from "./request.ts";
import { within } from "./timeout.ts";

const PROBE_TOKENS = 16;

/** Sends a tiny prompt, and throws unless the route's stream ends properly. What the model says does not matter. */
export async function probe(route: Route, timeoutMs: number): Promise<void> {
  const prompt = promptOf({ prompt: "Reply with the word OK." });
  await within(timeoutMs, late(timeoutMs), async (signal) => {
    const cap = Math.min(PROBE_TOKENS, route.maxOutputTokens);
    for await (const event of PROVIDERS[route.provider].chat(route, prompt, cap, signal)) {
      if (event.type === "done") return;
    }
    throw new ModelFailure("passing", "the stream ended before the answer did");
  });
}

/** Embeds one word, if the route has an embedding model. */
export async function probeEmbeddings(route: Route, timeoutMs: number): Promise<void> {
  if (route.embeddingModel === null) return;
  await within(timeoutMs, late(timeoutMs), (signal) => embed(route, ["OK"], signal));
}

function late(timeoutMs: number): ModelFailure {
  return new ModelFailure("down", `no answer within [router] timeout_secs = ${timeoutMs / 1000}`);
}
