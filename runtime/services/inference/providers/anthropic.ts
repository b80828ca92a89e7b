import { z } from "zod";
import { isObject, type Json } from "../../../base/common/json.ts";
import type { Message } from "../request.ts";
import { billOf, tokenCount, type Finish, type Provider } from "./provider.ts";
import { fetchEvents } from "./wire.ts";

const text = z.string().nullish();
const usage = z
  .object({
    input_tokens: tokenCount,
    output_tokens: tokenCount,
    cache_creation_input_tokens: tokenCount,
    cache_read_input_tokens: tokenCount,
  })
  .nullish();
const event = z.object({
  type: z.string(),
  index: z.number().default(0),
  message: z.object({ usage }).optional(),
  content_block: z
    .object({ type: z.string(), id: z.string().optional(), name: z.string().optional(), text })
    .optional(),
  delta: z.object({ text, partial_json: text, stop_reason: text }).optional(),
  usage,
});

const FINISHES: Record<string, Finish> = {
  max_tokens: "length",
  pause_turn: "length",
  refusal: "refused",
  model_context_window_exceeded: "context",
};

export const anthropic: Provider = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    const tools = prompt.tools.map(({ parameters, ...tool }) => ({ ...tool, input_schema: parameters }));
    const body = {
      model: route.model,
      max_tokens: maxOutputTokens,
      system: prompt.system || undefined,
      messages: prompt.messages.map(turnOf),
      tools: tools.length > 0 ? tools : undefined,
      output_config: prompt.schema && { format: { type: "json_schema", schema: narrowed(prompt.schema) } },
      temperature: route.temperature ?? undefined,
      stream: true,
    };
    const headers = { "x-api-key": route.apiKey ?? "", "anthropic-version": "2023-06-01" };
    const counts = new Map<string, number>();
    let finish: Finish = "stop";
    for await (const part of fetchEvents({ route, path: "/v1/messages", headers, body, signal }, event)) {
      if (!part) continue;
      const { index, content_block: block, delta } = part;
      // Counts are cumulative. The first event's output count is a placeholder.
      const reported = part.usage ?? { ...part.message?.usage, output_tokens: null };
      for (const [name, count] of Object.entries(reported))
        if (typeof count === "number") counts.set(name, count);
      const piece = delta?.text ?? block?.text;
      if (piece) yield { type: "text", text: piece };
      if (block?.type === "tool_use") yield { type: "tool", index, id: block.id, name: block.name, json: "" };
      if (delta?.partial_json) yield { type: "tool", index, json: delta.partial_json };
      if (delta?.stop_reason) finish = FINISHES[delta.stop_reason] ?? "stop";
      if (part.type === "message_stop") {
        const input = [...counts].reduce(
          (sum, [name, count]) => (name === "output_tokens" ? sum : sum + count),
          0,
        );
        yield { type: "done", finish, bill: billOf(input, counts.get("output_tokens")) };
      }
    }
  },
};

/** The API joins turns of one role, so the results of parallel calls can each be a turn. */
function turnOf(message: Message): object {
  if (message.role === "tool") {
    const result = { type: "tool_result", tool_use_id: message.tool_call_id, content: message.content };
    return { role: "user", content: [result] };
  }
  if (message.role === "user" || !message.tool_calls?.length)
    return { role: message.role, content: message.content };
  const calls = message.tool_calls.map(({ id, name, arguments: input }) => ({
    type: "tool_use",
    id,
    name,
    input,
  }));
  return {
    role: "assistant",
    content: message.content ? [{ type: "text", text: message.content }, ...calls] : calls,
  };
}

const BOUNDS = /^((exclusive)?(min|max)imum|multipleOf|(min|max)(Length|Items|Properties)|uniqueItems)$/i;

/** The schema without the bounds that Anthropic refuses. The host still checks the answer against them. */
function narrowed(schema: Json | undefined): Json | undefined {
  if (Array.isArray(schema)) return schema.map((one) => narrowed(one) ?? null);
  if (!isObject(schema)) return schema;
  const entries = Object.entries(schema).flatMap(([key, value]): [string, Json | undefined][] => {
    if (BOUNDS.test(key)) return [];
    if (/^(items|anyOf|allOf)$/.test(key)) return [[key, narrowed(value)]];
    if (!/^(properties|\$defs|definitions)$/.test(key) || !isObject(value)) return [[key, value]];
    return [[key, Object.fromEntries(Object.entries(value).map(([name, child]) => [name, narrowed(child)]))]];
  });
  return { ...(schema.properties ? { additionalProperties: false } : {}), ...Object.fromEntries(entries) };
}
