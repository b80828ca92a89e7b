import * as z from "zod";
import type { JsonObject } from "../../../base/common/json.ts";
import { billFrom, usageSchema } from "./openai-usage.ts";
import { bearer, type Finish, type ModelEvent, type Provider, withExtras } from "./provider.ts";
import { responsesBody } from "./responses-request.ts";
import { type Layout, stateOf } from "./turn-layout.ts";
import { failureInStream, fetchEvents } from "./wire.ts";

const text = z.string().nullish();
const item = z.looseObject({
  type: z.string(),
  id: text,
  call_id: text,
  name: text,
  arguments: text,
  phase: text,
  content: z.array(z.looseObject({ type: z.string(), text })).nullish(),
});
const response = z.object({
  status: text,
  error: z.unknown().optional(),
  incomplete_details: z.object({ reason: text }).nullish(),
  output: z.array(item).nullish(),
  usage: usageSchema,
});
/** A server that cannot stream sends the response itself. */
const event = response.extend({
  type: text,
  output_index: z.number().default(0),
  delta: text.catch(null),
  message: text.catch(null),
  item: item.optional(),
  response: response.optional(),
});
type Item = z.infer<typeof item>;

const textIn = ({ content }: Item): string =>
  (content ?? []).map((part) => (part.type === "output_text" ? part.text : "")).join("");

/** OpenAI's Responses API. */
export const responses: Provider = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    const body = withExtras(route, responsesBody(route, prompt, maxOutputTokens));
    const items = new Map<number, Item>();
    /** The items whose text or arguments have come as deltas. */
    const streamed = new Set<number>();
    function* complete(one: Item, index: number): Generator<ModelEvent> {
      items.set(index, one);
      const fresh = !streamed.has(index);
      streamed.add(index);
      if (one.type === "message" && fresh) yield { type: "text", text: textIn(one) };
      if (one.type === "function_call")
        yield {
          type: "tool",
          index,
          id: one.call_id ?? "",
          name: one.name ?? "",
          json: fresh ? (one.arguments ?? "") : "",
        };
    }
    for await (const part of fetchEvents(
      { route, path: "/responses", headers: bearer(route), body, signal },
      event,
    )) {
      if (!part) break;
      const { type, delta, output_index: index } = part;
      if (type === "error") throw failureInStream(route, part.message);
      if (delta && /^response\.(output_text|function_call_arguments)\.delta$/.test(type ?? "")) {
        streamed.add(index);
        yield type === "response.output_text.delta"
          ? { type: "text", text: delta }
          : { type: "tool", index, json: delta };
      }
      if (delta && type?.startsWith("response.reasoning")) yield { type: "reasoning", text: delta };
      if (type === "response.output_item.added" && part.item?.type === "function_call")
        yield { type: "tool", index, id: part.item.call_id ?? "", name: part.item.name ?? "", json: "" };
      if (type === "response.output_item.done" && part.item) yield* complete(part.item, index);

      const whole = type ? /^response\.(completed|incomplete|failed)$/.test(type) && part.response : part;
      if (!whole) continue;
      const bill = billFrom(whole.usage);
      if (whole.error || type === "response.failed")
        throw failureInStream(route, whole.error ?? "no reason was given", bill);
      if (items.size === 0) for (const [at, one] of (whole.output ?? []).entries()) yield* complete(one, at);
      const all = [...items.values()];
      const cut = type === "response.incomplete" || whole.status === "incomplete";
      yield {
        type: "done",
        finish: finishOf(all, cut, whole.incomplete_details?.reason),
        bill,
        state: stateOf(all.flatMap(placeOf)),
      };
      return;
    }
  },
};

function finishOf(items: Item[], cut: boolean, reason: string | null | undefined): Finish {
  const refused = items.some(({ content }) => content?.some(({ type }) => type === "refusal"));
  if (refused || reason === "content_filter") return "refused";
  return cut ? "length" : "stop";
}

function placeOf(one: Item): Layout {
  const { type, id, phase } = one;
  // Without its content, it would name an item that the vendor has not kept.
  if (type === "reasoning")
    return one.encrypted_content || one.content?.length
      ? [{ kind: "reasoning", item: one as JsonObject }]
      : [];
  if (type === "function_call") return [{ kind: "call", id: one.call_id ?? "", item: { id } }];
  return type === "message" ? [{ kind: "text", text: textIn(one), item: { id, phase } }] : [];
}
