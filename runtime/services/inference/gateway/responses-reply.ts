import type { JsonObject } from "../../../base/common/json.ts";
import { type Answered, type Event, newId, type Reply } from "./dialect.ts";
import { openAiError } from "./errors.ts";

const CUT_BY: Partial<Record<Answered["finish"], string>> = {
  length: "max_output_tokens",
  refused: "content_filter",
};

const partOf = (text: string): JsonObject => ({ type: "output_text", text, annotations: [], logprobs: [] });

const usageOf = ({ usage }: Answered): object => ({
  input_tokens: usage.input_tokens,
  input_tokens_details: { cached_tokens: usage.cache_read_tokens ?? 0 },
  output_tokens: usage.output_tokens,
  output_tokens_details: { reasoning_tokens: usage.reasoning_tokens ?? 0 },
  total_tokens: usage.input_tokens + usage.output_tokens,
});

/** An answer as OpenAI's Responses gives it. `keep` is shown the items of the finished one. */
export function responseReply(echoed: object, keep: (output: JsonObject[]) => void): Reply {
  const message = { id: newId("msg_"), type: "message", role: "assistant" };
  const inMessage = { item_id: message.id, output_index: 0, content_index: 0 };
  const response = {
    ...echoed,
    object: "response",
    model: "",
    status: "in_progress",
    error: null,
    incomplete_details: null,
    output: [] as JsonObject[],
    usage: null as object | null,
  };
  let sequence = 0;
  let speaking = false;
  const event = (name: string, rest: object): Event => ({
    name: `response.${name}`,
    data: { type: `response.${name}`, sequence_number: sequence++, ...rest },
  });

  function whole(answer: Answered): typeof response {
    const reason = CUT_BY[answer.finish];
    const status = reason ? "incomplete" : "completed";
    const output: JsonObject[] = [
      ...(answer.text ? [{ ...message, status, content: [partOf(answer.text)] }] : []),
      ...answer.tool_calls.map(({ id, name, arguments: input }) => ({
        id: newId("fc_"),
        type: "function_call",
        status,
        call_id: id,
        name,
        arguments: JSON.stringify(input),
      })),
    ];
    keep(output);
    return Object.assign({}, response, {
      model: answer.model,
      status,
      incomplete_details: reason ? { reason } : null,
      output,
      usage: usageOf(answer),
    });
  }

  function itemEvents(item: JsonObject, output_index: number, text: string): Event[] {
    const call = { item_id: item.id, output_index };
    const before =
      item.type === "message"
        ? [
            event("output_text.done", { ...inMessage, text, logprobs: [] }),
            event("content_part.done", { ...inMessage, part: partOf(text) }),
          ]
        : [
            event("output_item.added", {
              output_index,
              item: { ...item, status: "in_progress", arguments: "" },
            }),
            event("function_call_arguments.delta", { ...call, delta: item.arguments }),
            event("function_call_arguments.done", { ...call, name: item.name, arguments: item.arguments }),
          ];
    return [...before, event("output_item.done", { output_index, item })];
  }

  return {
    whole,
    opening(model) {
      response.model = model;
      return [event("created", { response }), event("in_progress", { response })];
    },
    text(delta) {
      const start = speaking
        ? []
        : [
            event("output_item.added", {
              output_index: 0,
              item: { ...message, status: "in_progress", content: [] },
            }),
            event("content_part.added", { ...inMessage, part: partOf("") }),
          ];
      speaking = true;
      return [...start, event("output_text.delta", { ...inMessage, delta, logprobs: [] })];
    },
    closing(answer) {
      const done = whole(answer);
      return [
        ...done.output.flatMap((item, at) => itemEvents(item, at, answer.text)),
        event(done.status, { response: done }),
      ];
    },
    failure(thrown) {
      const { error } = openAiError(thrown);
      // The documented event has these fields at its top, and the real one under `error`, where clients look.
      return [{ name: "error", data: { ...error, type: "error", sequence_number: sequence++, error } }];
    },
  };
}
