import { type Answer, type Dialect, signatureOf } from "./stand-in.ts";

const errorBody = (_status: number, message: string) => ({
  error: { message, type: "invalid_request_error", code: null },
});

/** With `store: false` the server keeps nothing, so each item must bring its own content. */
function fault(body): string | undefined {
  if (body.messages || body.max_tokens || body.response_format || body.reasoning_effort)
    return "Unsupported parameter";
  if (body.max_output_tokens < 16)
    return "Invalid 'max_output_tokens': integer below minimum value. Expected a value >= 16";
  if (body.tools?.some(({ name }) => !name)) return "Missing required parameter: 'tools[0].name'.";
  if (
    body.tools?.some(
      ({ strict, parameters }) => strict !== false && parameters.additionalProperties !== false,
    )
  )
    return "Invalid schema for function: 'additionalProperties' is required to be supplied and to be false.";
  for (const [at, { type, id, call_id, encrypted_content, summary, content }] of body.input.entries()) {
    const earlier = body.input.slice(0, at);
    if (type === "reasoning" && (encrypted_content !== signatureOf(id) || !summary))
      return `Item with id '${id}' not found. Items are not persisted when \`store\` is set to false.`;
    if (
      type === "function_call" &&
      id?.startsWith("fc_r") &&
      !earlier.some((item) => item.id === `rs_${id.split("_")[2]}`)
    )
      return `Item '${id}' of type 'function_call' was provided without its required 'reasoning' item.`;
    if (type === "function_call_output" && !earlier.some((item) => item.call_id === call_id))
      return `No tool call found for function call output with call_id ${call_id}.`;
    if (
      Array.isArray(content) &&
      content.some((part) => !/^(input_text|input_image|output_text)$/.test(part.type))
    )
      return "Invalid value for the type of a content part.";
  }
  return undefined;
}

function itemsOf({ thinking, chunks, toolCalls, serial }: Answer, body) {
  const id = `rs_${serial}`;
  const encrypted_content = body.include?.includes("reasoning.encrypted_content")
    ? signatureOf(id)
    : undefined;
  const content = [{ type: "output_text", text: chunks.join(""), annotations: [] }];
  return [
    ...(thinking
      ? [{ type: "reasoning", id, summary: [{ type: "summary_text", text: thinking }], encrypted_content }]
      : []),
    ...(chunks.length > 0
      ? [{ type: "message", id: `msg_${serial}`, role: "assistant", status: "completed", content }]
      : []),
    ...toolCalls.map((call, index) => ({
      type: "function_call",
      id: `fc_${thinking ? "r" : "p"}_${serial}_${index}`,
      call_id: `call_${serial}_${index}`,
      name: call.name,
      arguments: JSON.stringify(call.arguments),
      status: "completed",
    })),
  ];
}

function whole(answer: Answer, { body }) {
  const { input, output, reasoning = 0, cacheRead = 0, cacheWrite = 0 } = answer.usage;
  return {
    id: `resp_${answer.serial}`,
    object: "response",
    model: body.model,
    status: answer.cut ? "incomplete" : "completed",
    error: null,
    incomplete_details: answer.cut ? { reason: "max_output_tokens" } : null,
    output: itemsOf(answer, body),
    usage: {
      input_tokens: input + cacheRead + cacheWrite,
      input_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
      output_tokens: output + reasoning,
      output_tokens_details: { reasoning_tokens: reasoning },
      total_tokens: input + cacheRead + cacheWrite + output + reasoning,
    },
  };
}

function eventsOf(item, output_index: number, { chunks }: Answer) {
  const at = { output_index, item_id: item.id };
  const added = (rest) => ({ type: "response.output_item.added", output_index, item: { ...item, ...rest } });
  const done = { type: "response.output_item.done", output_index, item };
  if (item.type === "reasoning") return [added({ summary: [], encrypted_content: undefined }), done];
  if (item.type === "function_call") {
    const deltas = item.arguments
      .match(/.{1,5}/gsu)
      .map((delta) => ({ type: "response.function_call_arguments.delta", ...at, delta }));
    return [added({ arguments: "" }), ...deltas, done];
  }
  return [
    added({ content: [] }),
    { type: "response.content_part.added", ...at, content_index: 0, part: { ...item.content[0], text: "" } },
    ...chunks.map((delta) => ({ type: "response.output_text.delta", ...at, content_index: 0, delta })),
    done,
  ];
}

/** OpenAI's Responses API. */
export function responsesDialect(): Dialect {
  const event = (data) => `event: ${data.type}\ndata: ${JSON.stringify(data)}\n\n`;
  return {
    basePath: "/v1",
    chatPath: "/v1/responses",
    contentType: "text/event-stream",
    streams: ({ body }) => body.stream === true,
    errorBody,
    refuse: ({ body }) => (fault(body) ? [400, fault(body)] : undefined),
    whole,
    frames(answer, request) {
      const response = whole(answer, request);
      const begun = { ...response, status: "in_progress", output: [], usage: null };
      const error = { code: "server_error", message: answer.error };
      return {
        body: [
          { type: "response.created", response: begun },
          ...response.output.flatMap((item, index) => eventsOf(item, index, answer)),
        ].map(event),
        end: [event({ type: `response.${response.status}`, response })],
        error: event({ type: "response.failed", response: { ...begun, status: "failed", error } }),
      };
    },
  };
}
