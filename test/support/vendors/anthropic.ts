import { signatureOf, startStandIn, type Answer, type Script, type StandIn } from "./stand-in.ts";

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
function blocksOf({ thinking, chunks, toolCalls, serial }: Answer) {
  const blocks = [];
  if (thinking) {
    blocks.push({
      start: { type: "thinking", thinking: "", signature: "" },
      deltas: [
        ...thinking.match(/.{1,4}/gsu).map((piece) => ({ type: "thinking_delta", thinking: piece })),
        { type: "signature_delta", signature: signatureOf(thinking) },
      ],
      whole: { type: "thinking", thinking, signature: signatureOf(thinking) },
    });
  }
  if (thinking && toolCalls.length > 1) {
    const redacted = { type: "redacted_thinking", data: "b3BhcXVl" };
    blocks.push({ start: redacted, deltas: [], whole: redacted });
  }
  if (chunks.length > 0) {
    blocks.push({
      start: { type: "text", text: "" },
      deltas: chunks.map((text) => ({ type: "text_delta", text })),
      whole: { type: "text", text: chunks.join("") },
    });
  }
  toolCalls.forEach((call, index) => {
    const start = { type: "tool_use", id: `toolu_${serial}_${index}`, name: call.name, input: {} };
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
  if (
    ["minimum", "maximum", "minLength", "maxLength", "maxItems", "oneOf", "not"].some((key) => key in schema)
  )
    return false;
  if (schema.minItems > 1) return false;
  return [...Object.values(schema.properties ?? {}), ...[schema.items ?? []].flat()].every(supported);
}

/** Claude 5 thinks unless it is told not to, and Haiku 4.5 only with a budget. */
function thinkingFault({ model, thinking, max_tokens, temperature, messages }): string | undefined {
  const type = thinking?.type ?? (model === "claude-sonnet-5" ? "adaptive" : "disabled");
  if (type === (model === "claude-haiku-4-5" ? "adaptive" : "enabled"))
    return `"thinking.type.${type}" is not supported for this model`;
  if (type === "enabled" && !(thinking.budget_tokens >= 1024 && thinking.budget_tokens < max_tokens))
    return "`max_tokens` must be greater than `thinking.budget_tokens`, which is at least 1024";
  if (type !== "disabled" && temperature !== undefined)
    return "`temperature` may only be set to 1 when thinking is enabled";
  const blocksIn = (message) => (Array.isArray(message?.content) ? message.content : []);
  for (const [at, message] of messages.entries()) {
    const blocks = blocksIn(message);
    if (blocks.some((block) => block.type === "thinking" && block.signature !== signatureOf(block.thinking)))
      return "Invalid `signature` in `thinking` block";
    if (blocks.some((block) => block.type === "text" && !block.text))
      return "text content blocks must be non-empty";
    if (blocks.some((block) => block.type === "image" && !block.source?.media_type))
      return "image.source: Field required";
    const ids = blocks.filter((block) => block.type === "tool_use").map(({ id }) => id);
    if (ids.some((id) => !/^[\w-]+$/.test(id)))
      return "tool_use.id: String should match pattern '^[a-zA-Z0-9_-]+$'";
    const results = blocksIn(messages[at + 1]).map(({ tool_use_id }) => tool_use_id);
    if (ids.some((id) => !results.includes(id)))
      return "`tool_use` ids were found without `tool_result` blocks immediately after";
    if (ids.length > 0 && type !== "disabled" && !/thinking/.test(blocks[0].type))
      return "Expected `thinking` or `redacted_thinking`, but found `tool_use`";
  }
  return undefined;
}

const inputOf = ({ usage: { input, cacheRead = 0, cacheWrite = 0, longCacheWrite = 0 } }: Answer) => ({
  input_tokens: input,
  cache_read_input_tokens: cacheRead,
  cache_creation_input_tokens: cacheWrite + longCacheWrite,
  cache_creation: { ephemeral_5m_input_tokens: cacheWrite, ephemeral_1h_input_tokens: longCacheWrite },
});
const outputOf = ({ usage: { output, reasoning = 0 } }: Answer) => ({
  output_tokens: output + reasoning,
  output_tokens_details: { thinking_tokens: reasoning },
});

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
        if (!supported(body.output_config?.format?.schema ?? {}))
          return [400, "output_config: unsupported schema"];
        const fault = thinkingFault(body);
        return fault ? [400, fault] : undefined;
      },
      frames: (answer, request) => ({
        body: [
          {
            type: "message_start",
            message: message(request, { usage: { ...inputOf(answer), output_tokens: 1 } }),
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
            usage: outputOf(answer),
          },
          { type: "message_stop" },
        ].map(event),
        error: event(errorBody(529, answer.error)),
      }),
      whole: (answer, request) =>
        message(request, {
          content: blocksOf(answer).map(({ whole }) => whole),
          stop_reason: stopReason(answer),
          usage: { ...inputOf(answer), ...outputOf(answer) },
        }),
    },
    scripts,
  );
}
