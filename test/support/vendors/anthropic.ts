import { startStandIn, type Answer, type Script, type StandIn } from "./stand-in.ts";

const ERROR_TYPES = {
  400: "invalid_request_error",
  401: "authentication_error",
  404: "not_found_error",
  429: "rate_limit_error",
  529: "overloaded_error",
};

const event = (data) => `event: ${data.type}\ndata: ${JSON.stringify(data)}\n\n`;
const errorBody = (status: number, message: string) => ({
  type: "error",
  error: { type: ERROR_TYPES[status] ?? "api_error", message },
  request_id: "req_1",
});
const stopReason = ({ cut, toolCalls }: Answer) =>
  cut ? "max_tokens" : toolCalls.length ? "tool_use" : "end_turn";

/** Each content block as it starts, its deltas, and as it ends up. */
function blocksOf({ thinking, chunks, toolCalls }: Answer) {
  const blocks = [];
  if (thinking) {
    blocks.push({
      start: { type: "thinking", thinking: "", signature: "" },
      deltas: [
        { type: "thinking_delta", thinking },
        { type: "signature_delta", signature: "c2ln" },
      ],
      whole: { type: "thinking", thinking, signature: "c2ln" },
    });
  }
  if (chunks.length > 0) {
    blocks.push({
      start: { type: "text", text: "" },
      deltas: chunks.map((text) => ({ type: "text_delta", text })),
      whole: { type: "text", text: chunks.join("") },
    });
  }
  toolCalls.forEach((call, index) => {
    const start = { type: "tool_use", id: `toolu_${index}`, name: call.name, input: {} };
    const pieces = JSON.stringify(call.arguments)
      .replace(/^\{\}$/, "")
      .match(/.{1,5}/gsu) ?? [""];
    const deltas = pieces.map((partial_json) => ({ type: "input_json_delta", partial_json }));
    blocks.push({ start, deltas, whole: { ...start, input: call.arguments } });
  });
  return blocks;
}

/** Whether a schema has only what Anthropic's structured output takes. */
function supported(schema): boolean {
  if (schema.type === "object" && schema.additionalProperties !== false) return false;
  if (["minimum", "maximum", "minLength", "maxLength"].some((key) => key in schema)) return false;
  return [...Object.values(schema.properties ?? {}), ...[schema.items ?? []].flat()].every(supported);
}

/** Anthropic's Messages API, on a free port. */
export function startAnthropic(...scripts: Script[]): Promise<StandIn> {
  const message = (request, rest) => ({
    id: "msg_1",
    type: "message",
    role: "assistant",
    model: request.body.model,
    content: [],
    stop_reason: null,
    stop_sequence: null,
    ...rest,
  });
  return startStandIn(
    {
      basePath: "",
      chatPath: "/v1/messages",
      contentType: "text/event-stream",
      streams: ({ body }) => body.stream === true,
      errorBody,
      refuse({ headers, body }) {
        // The official client has sent the key in each of these.
        if (!headers["x-api-key"] && !headers.authorization) return [401, "x-api-key header is required"];
        if (!headers["anthropic-version"]) return [400, "anthropic-version: header is required"];
        if (!body.model || !body.max_tokens) return [400, "model and max_tokens: Field required"];
        if (body.messages.some(({ role }) => role !== "user" && role !== "assistant")) {
          return [400, "messages: Unexpected role"];
        }
        if (!supported(body.output_config?.format.schema ?? {}))
          return [400, "output_config: unsupported schema"];
        return undefined;
      },
      frames: (answer, request) => ({
        body: [
          {
            type: "message_start",
            message: message(request, { usage: { input_tokens: answer.usage.input, output_tokens: 1 } }),
          },
          { type: "ping" },
          ...blocksOf(answer).flatMap(({ start, deltas }, index) => [
            { type: "content_block_start", index, content_block: start },
            ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
            { type: "content_block_stop", index },
          ]),
        ].map(event),
        end: [
          {
            type: "message_delta",
            delta: { stop_reason: stopReason(answer), stop_sequence: null },
            usage: { output_tokens: answer.usage.output },
          },
          { type: "message_stop" },
        ].map(event),
        error: event(errorBody(529, answer.error)),
      }),
      whole: (answer, request) =>
        message(request, {
          content: blocksOf(answer).map(({ whole }) => whole),
          stop_reason: stopReason(answer),
          usage: { input_tokens: answer.usage.input, output_tokens: answer.usage.output },
        }),
    },
    scripts,
  );
}
