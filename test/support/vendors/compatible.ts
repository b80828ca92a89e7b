/** Vendors that speak OpenAI's chat completions, each with its own differences. */
import { chatDialect, type Habits, usageOf } from "./openai.ts";
import { type Script, signatureOf, startStandIn } from "./stand-in.ts";

const vendor =
  (habits: Habits) =>
  (...scripts: Script[]) =>
    startStandIn(chatDialect(habits), scripts);
const callers = ({ messages }) => messages.filter(({ tool_calls }) => tool_calls);
const has = ({ messages }, field: string) => messages.some((message) => field in message);

/** Parallel calls all have index 0, and the first bears a signature. Only the total shows the reasoning. */
export const startGemini = vendor({
  reasoning: () => [],
  calls: (calls) =>
    calls.map((call, index) => {
      const extra_content = index === 0 ? { google: { thought_signature: signatureOf(call.id) } } : undefined;
      return { tool_calls: [{ index: 0, ...call, extra_content }] };
    }),
  usage(answer) {
    const { prompt_tokens, total_tokens, prompt_tokens_details } = usageOf(answer);
    return { prompt_tokens, completion_tokens: answer.usage.output, total_tokens, prompt_tokens_details };
  },
  refuse: ({ body }) =>
    callers(body).some(
      ({ tool_calls: [{ id, extra_content }] }) =>
        ![signatureOf(id), "skip_thought_signature_validator"].includes(
          extra_content?.google?.thought_signature,
        ),
    ) && "Function call is missing a thought_signature in functionCall parts.",
});

/** It thinks unless `thinking` says otherwise, and takes no images. */
export const startDeepSeek = vendor({
  usage(answer) {
    const { prompt_tokens_details: cache, ...usage } = usageOf(answer);
    return {
      ...usage,
      prompt_cache_hit_tokens: cache.cached_tokens,
      prompt_cache_miss_tokens: answer.usage.input,
    };
  },
  refuse({ body }) {
    if (body.reasoning_effort === "none") return "reasoning_effort: unknown variant `none`";
    if (body.messages.some(({ content }) => Array.isArray(content)))
      return "unknown variant `image_url`, expected `text`";
    return (
      body.thinking?.type !== "disabled" &&
      callers(body).some((message) => typeof message.reasoning_content !== "string") &&
      "The `reasoning_content` in the thinking mode must be passed back to the API."
    );
  },
});

/** Reasoning is outside `completion_tokens`, and outside the cap. */
export const startXai = vendor({
  calls: (calls) => calls.map((call, index) => ({ tool_calls: [{ index, ...call }] })),
  usage: (answer) => ({ ...usageOf(answer), completion_tokens: answer.usage.output }),
});

/** It shows its reasoning, and refuses to be sent it. */
export const startForgetful = vendor({
  refuse: ({ body }) => has(body, "reasoning_content") && "property 'reasoning_content' is unsupported",
});

/** Content comes as arrays of parts, and fields that it does not know are refused. */
export const startMistral = vendor({
  reasoning: ({ thinking }) => [
    { content: [{ type: "thinking", thinking: [{ type: "text", text: thinking }] }] },
  ],
  content: (text) => [{ type: "text", text }],
  calls: (calls) => (calls.length > 0 ? [{ tool_calls: calls }] : []),
  refuse: ({ body }) =>
    (has(body, "reasoning_content") || has(body, "reasoning_details")) && "Extra inputs are not permitted",
});
