import {
  embeddingOf,
  sendJson,
  startStandIn,
  tokensIn,
  type Answer,
  type Script,
  type StandIn,
} from "./stand-in.ts";

const data = (value: object) => `data: ${JSON.stringify(value)}\n\n`;
const finishReason = ({ cut, toolCalls }: Answer) =>
  cut ? "length" : toolCalls.length ? "tool_calls" : "stop";
const usageOf = ({ usage }: Answer) => ({
  prompt_tokens: usage.input,
  completion_tokens: usage.output,
  total_tokens: usage.input + usage.output,
});
const callsOf = ({ toolCalls }: Answer) =>
  toolCalls.map((call, index) => ({
    id: `call_${index}`,
    type: "function",
    function: { name: call.name, arguments: JSON.stringify(call.arguments) },
  }));

/** OpenAI's chat completions and embeddings, on a free port. */
export const startOpenAi = (...scripts: Script[]): Promise<StandIn> => start(false, scripts);

/** The same with OpenRouter's habits: keep-alive comments, usage unasked, and its own errors. */
export const startOpenRouter = (...scripts: Script[]): Promise<StandIn> => start(true, scripts);

function start(openRouter: boolean, scripts: Script[]) {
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
  return startStandIn(
    {
      basePath,
      chatPath: `${basePath}/chat/completions`,
      contentType: "text/event-stream",
      streams: ({ body }) => body.stream === true,
      errorBody,
      refuse({ headers, body }) {
        if (openRouter && !headers.authorization?.startsWith("Bearer "))
          return [401, "No auth credentials found"];
        return body.model ? undefined : [400, "you must provide a model parameter"];
      },
      frames(answer, request) {
        const chunk = (rest) => data(envelope(request, "chat.completion.chunk", rest));
        const delta = (delta, finish_reason = null) => ({ choices: [{ index: 0, delta, finish_reason }] });
        const deltas = [
          { role: "assistant", content: "" },
          ...(answer.thinking ? [{ [openRouter ? "reasoning" : "reasoning_content"]: answer.thinking }] : []),
          ...answer.chunks.map((content) => ({ content })),
          ...callsOf(answer).flatMap((call, index) => [
            { tool_calls: [{ index, ...call, function: { name: call.function.name, arguments: "" } }] },
            ...call.function.arguments
              .match(/.{1,5}/gsu)
              .map((piece) => ({ tool_calls: [{ index, function: { arguments: piece } }] })),
          ]),
        ];
        const withUsage = openRouter || request.body.stream_options?.include_usage;
        return {
          body: [
            ...(openRouter ? [": OPENROUTER PROCESSING\n\n"] : []),
            ...deltas.map((one) => chunk(delta(one))),
          ],
          end: [
            chunk(delta({}, finishReason(answer))),
            withUsage ? chunk({ choices: [], usage: usageOf(answer) }) : "",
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
          usage: usageOf(answer),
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
    },
    scripts,
  );
}
