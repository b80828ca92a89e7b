import { responsesDialect } from "./responses.ts";
import {
  type Answer,
  type Dialect,
  embeddingOf,
  type Received,
  type Script,
  sendJson,
  signatureOf,
  type StandIn,
  startStandIn,
  tokensIn,
} from "./stand-in.ts";

/** Where a vendor's chat completions differ from the plain ones. */
export interface Habits {
  openRouter?: boolean;
  /** The deltas before the text. */
  reasoning?(answer: Answer): object[];
  content?(text: string): unknown;
  /** The deltas for the tool calls. */
  calls?(calls: ReturnType<typeof callsOf>): object[];
  usage?(answer: Answer): object;
  /** The message of a 400. */
  refuse?(request: Received): string | false | undefined;
}

const data = (value: object) => `data: ${JSON.stringify(value)}\n\n`;
const finishReason = ({ cut, toolCalls }: Answer) =>
  cut ? "length" : toolCalls.length ? "tool_calls" : "stop";

export function usageOf({
  usage: { input, output, reasoning = 0, cacheRead = 0, cacheWrite = 0 },
}: Pick<Answer, "usage">) {
  return {
    prompt_tokens: input + cacheRead + cacheWrite,
    completion_tokens: output + reasoning,
    total_tokens: input + cacheRead + cacheWrite + output + reasoning,
    prompt_tokens_details: { cached_tokens: cacheRead, cache_write_tokens: cacheWrite },
    completion_tokens_details: { reasoning_tokens: reasoning },
  };
}

const callsOf = ({ toolCalls, serial }: Answer) =>
  toolCalls.map((call, index) => ({
    id: `call_${serial}_${index}`,
    type: "function",
    function: { name: call.name, arguments: JSON.stringify(call.arguments) },
  }));

const inPieces: Habits["calls"] = (calls) =>
  calls.flatMap((call, index) => [
    { tool_calls: [{ index, ...call, function: { name: call.function.name, arguments: "" } }] },
    ...call.function.arguments
      .match(/.{1,5}/gsu)
      .map((piece) => ({ tool_calls: [{ index, function: { arguments: piece } }] })),
  ]);

/** What every vendor refuses. */
function malformed(messages): string | undefined {
  for (const [at, { role, content, tool_calls = [] }] of messages.entries()) {
    const results = messages.slice(at + 1, at + 1 + tool_calls.length).map((next) => next.tool_call_id);
    if (results.length > 0 && tool_calls.some(({ id }) => !results.includes(id)))
      return "An assistant message with 'tool_calls' must be followed by tool messages responding to each 'tool_call_id'.";
    const images = Array.isArray(content) ? content.filter(({ type }) => type !== "text") : [];
    if (images.some(({ image_url }) => role !== "user" || !/^data:image\/\w+;base64,/.test(image_url?.url)))
      return "Image URLs are only allowed for messages with role 'user'.";
  }
  return undefined;
}

/** OpenAI's chat completions, Responses and embeddings, on a free port. The model `gpt-5.6` has that model's rules. */
export function startOpenAi(...scripts: Script[]): Promise<StandIn> {
  const refuse = ({ body }: Received) => {
    if (body.model !== "gpt-5.6") return undefined;
    if (body.max_tokens)
      return "Unsupported parameter: 'max_tokens' is not supported with this model. Use 'max_completion_tokens' instead.";
    if (body.messages.some((message) => "reasoning_content" in message))
      return "Unknown parameter: 'reasoning_content'.";
    return (
      body.tools &&
      body.reasoning_effort !== "none" &&
      "Function tools with reasoning_effort are not supported for gpt-5.6 in /v1/chat/completions. To use function tools, use /v1/responses or set reasoning_effort to 'none'."
    );
  };
  return startStandIn(chatDialect({ refuse }), scripts, responsesDialect());
}

/** OpenRouter's habits: keep-alive comments, usage unasked, its own errors, and signed reasoning in fragments. */
export function startOpenRouter(...scripts: Script[]): Promise<StandIn> {
  const detail = { type: "reasoning.text", format: "anthropic-claude-v1", index: 0 };
  const habits: Habits = {
    openRouter: true,
    reasoning: ({ thinking }) => [
      ...thinking
        .match(/.{1,4}/gsu)
        .map((text) => ({ reasoning: text, reasoning_details: [{ ...detail, text, signature: null }] })),
      { reasoning_details: [{ ...detail, signature: signatureOf(thinking) }] },
      { reasoning_details: [{ type: "reasoning.encrypted", data: "b3BhcXVl", index: 0 }] },
    ],
    refuse: ({ body }) =>
      body.messages
        .flatMap((message) => message.reasoning_details ?? [])
        .some(({ type, text = "", signature }) => type === detail.type && signature !== signatureOf(text)) &&
      "Invalid `signature` in `thinking` block",
  };
  return startStandIn(chatDialect(habits), scripts);
}

export function chatDialect(habits: Habits): Dialect {
  const { openRouter, usage = usageOf, calls = inPieces, content = (text) => text } = habits;
  const {
    reasoning = ({ thinking }) => thinking.match(/.{1,4}/gsu).map((piece) => ({ reasoning_content: piece })),
  } = habits;
  const basePath = openRouter ? "/api/v1" : "/v1";
  const errorBody = (code: number, message: string) => ({
    error: openRouter
      ? { code, message: "Provider returned error", metadata: { raw: message } }
      : { message, type: "server_error", code: null },
  });
  const envelope = (request, object, rest) => ({
    id: "chatcmpl-1",
    object,
    created: 1,
    model: request.body.model,
    ...rest,
  });
  return {
    basePath,
    chatPath: `${basePath}/chat/completions`,
    contentType: "text/event-stream",
    streams: ({ body }) => body.stream === true,
    errorBody,
    refuse(request) {
      const { headers, body } = request;
      if (openRouter && !headers.authorization?.startsWith("Bearer "))
        return [401, "No auth credentials found"];
      const fault = body.model
        ? (malformed(body.messages) ?? habits.refuse?.(request))
        : "you must provide a model parameter";
      return fault ? [400, fault] : undefined;
    },
    frames(answer, request) {
      const chunk = (rest) => data(envelope(request, "chat.completion.chunk", rest));
      const delta = (delta, finish_reason = null) => ({ choices: [{ index: 0, delta, finish_reason }] });
      const deltas = [
        { role: "assistant", content: "" },
        ...(answer.thinking && request.body.model !== "gpt-5.6" ? reasoning(answer) : []),
        ...answer.chunks.map((text) => ({ content: content(text) })),
        ...calls(callsOf(answer)),
      ];
      const withUsage = openRouter || request.body.stream_options?.include_usage;
      return {
        body: [
          ...(openRouter ? [": OPENROUTER PROCESSING\n\n"] : []),
          ...deltas.map((one) => chunk(delta(one))),
        ],
        end: [
          chunk(delta({}, finishReason(answer))),
          withUsage ? chunk({ choices: [], usage: usage(answer) }) : "",
          "data: [DONE]\n\n",
        ],
        error: openRouter
          ? `${chunk({ ...errorBody(502, answer.error), ...delta({ content: "" }, "error") })}data: [DONE]\n\n`
          : data(errorBody(500, answer.error)),
      };
    },
    whole(answer, request) {
      const tool_calls = answer.toolCalls.length > 0 ? callsOf(answer) : undefined;
      const message = { role: "assistant", content: answer.chunks.join("") || null, tool_calls };
      return envelope(request, "chat.completion", {
        choices: [{ index: 0, message, finish_reason: finishReason(answer) }],
        usage: usage(answer),
      });
    },
    other({ path, body }, response) {
      if (path !== `${basePath}/embeddings`) return false;
      const encode = (vector: number[]) =>
        body.encoding_format === "base64"
          ? Buffer.from(new Float32Array(vector).buffer).toString("base64")
          : vector;
      return sendJson(response, 200, {
        object: "list",
        model: body.model,
        data: [body.input]
          .flat()
          .map((text, index) => ({ object: "embedding", index, embedding: encode(embeddingOf(text)) })),
        usage: { prompt_tokens: tokensIn(body.input), total_tokens: tokensIn(body.input) },
      });
    },
  };
}
