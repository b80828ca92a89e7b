import * as z from "zod";
import type { JsonObject } from "../../../base/common/json.ts";
import { type Bill, billOf } from "../usage.ts";
import { messagesBody } from "./anthropic-request.ts";
import { type Finish, type Provider, tokenCount, withExtras } from "./provider.ts";
import { type Layout, stateOf } from "./turn-layout.ts";
import { fetchEvents } from "./wire.ts";

const text = z.string().nullish();
const usage = z.object({
  input_tokens: tokenCount,
  output_tokens: tokenCount,
  cache_creation_input_tokens: tokenCount,
  cache_read_input_tokens: tokenCount,
  cache_creation: z.object({ ephemeral_1h_input_tokens: tokenCount }).nullish().catch(null),
  output_tokens_details: z.object({ thinking_tokens: tokenCount }).nullish().catch(null),
});
const block = z.looseObject({
  type: z.string(),
  id: z.string().optional(),
  name: z.string().optional(),
  text,
});
const event = z.object({
  type: z.string(),
  index: z.number().default(0),
  message: z.object({ usage: usage.nullish() }).optional(),
  content_block: block.optional(),
  delta: z
    .object({ text, thinking: text, signature: text, partial_json: text, stop_reason: text })
    .optional(),
  usage: usage.nullish(),
});

const FINISHES: Record<string, Finish> = {
  max_tokens: "length",
  pause_turn: "length",
  refusal: "refused",
  model_context_window_exceeded: "context",
};

export const anthropic: Provider = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    const body = withExtras(route, messagesBody(route, prompt, maxOutputTokens));
    const headers = { "x-api-key": route.apiKey ?? "", "anthropic-version": "2023-06-01" };
    const blocks = new Map<number, Layout[number]>();
    const counts: z.infer<typeof usage> = {};
    let finish: Finish = "stop";
    for await (const part of fetchEvents({ route, path: "/v1/messages", headers, body, signal }, event)) {
      if (!part) continue;
      const { index, content_block: started, delta } = part;
      // Counts are cumulative. The first event's output count is a placeholder.
      const reported = Object.entries(part.usage ?? { ...part.message?.usage, output_tokens: null });
      Object.assign(
        counts,
        Object.fromEntries(reported.filter(([, count]) => count !== null && count !== undefined)),
      );
      if (started) blocks.set(index, placeOf(started));
      const current = blocks.get(index);
      const piece = delta?.text ?? started?.text;
      if (piece && current?.kind === "text") current.text += piece;
      if (piece) yield { type: "text", text: piece };
      for (const field of ["thinking", "signature"] as const)
        if (delta?.[field] && current) current.item[field] = `${current.item[field] ?? ""}${delta[field]}`;
      if (delta?.thinking) yield { type: "reasoning", text: delta.thinking };
      if (started?.type === "tool_use")
        yield { type: "tool", index, id: started.id, name: started.name, json: "" };
      if (delta?.partial_json && current?.kind === "call")
        yield { type: "tool", index, json: delta.partial_json };
      if (delta?.stop_reason) finish = FINISHES[delta.stop_reason] ?? "stop";
      if (part.type === "message_stop")
        yield { type: "done", finish, bill: billFrom(counts), state: stateOf([...blocks.values()]) };
    }
  },
};

function placeOf(started: z.infer<typeof block>): Layout[number] {
  if (started.type === "tool_use") return { kind: "call", id: started.id ?? "", item: {} };
  return /thinking$/.test(started.type)
    ? { kind: "reasoning", item: started as JsonObject }
    : { kind: "text", text: "", item: {} };
}

/** Here the input is without the cache, and the output is with the thinking. */
function billFrom(counts: z.infer<typeof usage>): Bill | null {
  const {
    cache_read_input_tokens: cacheRead,
    cache_creation_input_tokens: cacheWrite,
    output_tokens: output,
  } = counts;
  const input = (counts.input_tokens ?? 0) + (cacheRead ?? 0) + (cacheWrite ?? 0);
  if (input === 0 || typeof output !== "number") return null;
  const longWrites = counts.cache_creation?.ephemeral_1h_input_tokens;
  const reasoning = counts.output_tokens_details?.thinking_tokens;
  return billOf({ input, output, total: input + output, cacheRead, cacheWrite, longWrites, reasoning });
}
