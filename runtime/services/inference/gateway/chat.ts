/** OpenAI's chat completions, as a client speaks them. */
import * as z from "zod";
import { type Content, wordsIn } from "../content.ts";
import {
  type Answered,
  argumentsIn,
  AT_THE_VENDOR,
  type Dialect,
  effortNamed,
  type Event,
  fieldsOf,
  flag,
  imageAt,
  jsonObject,
  label,
  newId,
  NO_PARAMETERS,
  number,
  refused,
  type Reply,
  systemOf,
  textOr,
} from "./dialect.ts";
import { openAiError } from "./errors.ts";

const textPart = z.object({ type: z.literal("text"), text: z.string() });
const imagePart = z.object({
  type: z.literal("image_url"),
  image_url: z.object({ url: z.string(), detail: label.optional() }),
});
const content = textOr(z.discriminatedUnion("type", [textPart, imagePart], "only text and images are taken"));
const isFunction = z.literal("function", AT_THE_VENDOR);
const name = label.optional();
const message = z.discriminatedUnion("role", [
  z.object({ role: z.enum(["system", "developer"]), content: textOr(textPart), name }),
  z.object({ role: z.literal("user"), content, name }),
  z.object({
    role: z.literal("assistant"),
    content: textOr(textPart).nullish(),
    name,
    tool_calls: z
      .array(
        z.object({
          id: z.string(),
          type: isFunction.default("function"),
          function: z.object({ name: label, arguments: z.string() }),
        }),
      )
      .nullish()
      .transform((calls) => (calls?.length ? calls : undefined)),
  }),
  z.object({ role: z.literal("tool"), tool_call_id: z.string(), content: textOr(textPart) }),
]);
const described = { name: label, description: z.string().optional(), strict: flag };

/** What a provider of this dialect is sent as it is. */
const passed = z.object({
  messages: z.array(message),
  tools: z
    .array(
      z.object({ type: isFunction, function: z.object({ ...described, parameters: jsonObject.optional() }) }),
    )
    .nullish(),
  tool_choice: z
    .union([
      z.enum(["auto", "none", "required"]),
      z.object({ type: isFunction, function: z.object({ name: label }) }),
    ])
    .nullish(),
  parallel_tool_calls: flag,
  response_format: z
    .object({
      type: z.enum(["text", "json_object", "json_schema"]),
      json_schema: z.object({ ...described, schema: jsonObject }).optional(),
    })
    .nullish(),
  temperature: number,
  top_p: number,
  seed: number,
  stop: z.union([label, z.array(label).max(16)]).nullish(),
  frequency_penalty: number,
  presence_penalty: number,
  logit_bias: z.record(z.string().regex(/^\d{1,10}$/), z.number()).nullish(),
  verbosity: label.nullish(),
  reasoning_effort: label.nullish(),
  user: label.nullish(),
  safety_identifier: label.nullish(),
  prompt_cache_key: label.nullish(),
});
const request = passed.extend({
  model: label.optional(),
  max_tokens: z.int().min(1).nullish(),
  max_completion_tokens: z.int().min(1).nullish(),
  stream: flag,
  stream_options: z.object({ include_usage: flag }).nullish(),
  n: refused("one answer is given to a request. Send several requests", 1),
  logprobs: refused("log probabilities are not passed on", false),
  modalities: refused("only text is answered", ["text"]),
  functions: refused("it is the old form of `tools`. Use that"),
  web_search_options: refused(AT_THE_VENDOR),
});

const contentOf = (written: z.infer<typeof content>): Content =>
  typeof written === "string"
    ? written
    : written.map((part) => (part.type === "text" ? part : imageAt(part.image_url.url)));

function turnOf(one: z.infer<typeof message>): object[] {
  if (one.role === "user") return [{ role: "user", content: contentOf(one.content) }];
  if (one.role === "tool") return [{ ...one, content: wordsIn(one.content) }];
  if (one.role !== "assistant") return [];
  const tool_calls = one.tool_calls?.map(({ id, function: called }) => ({
    id,
    name: called.name,
    arguments: argumentsIn(called.arguments),
  }));
  return [{ role: "assistant", content: wordsIn(one.content ?? ""), tool_calls }];
}

export const chat: Dialect = (body, { now }) => {
  const [given, ignored] = fieldsOf(request, body);
  const { messages, tools, tool_choice: choice, response_format: format, stop } = given;
  const instructions = messages.flatMap((one) =>
    one.role === "system" || one.role === "developer" ? wordsIn(one.content) : [],
  );
  return {
    request: {
      model: given.model,
      system: systemOf(instructions, format?.type === "json_object"),
      messages: messages.flatMap(turnOf),
      tools: tools?.map(({ function: { strict: _, parameters = NO_PARAMETERS, ...tool } }) => ({
        ...tool,
        parameters,
      })),
      schema: format?.json_schema?.schema,
      max_output_tokens: given.max_completion_tokens ?? given.max_tokens ?? undefined,
      reasoning: effortNamed(given.reasoning_effort),
    },
    tuning: {
      temperature: given.temperature ?? undefined,
      top_p: given.top_p ?? undefined,
      seed: given.seed ?? undefined,
      stop: stop ? [stop].flat() : undefined,
      tool_choice: (typeof choice === "object" ? choice?.function : choice) ?? undefined,
      parallel_tool_calls: given.parallel_tool_calls ?? undefined,
    },
    native: { dialect: "chat", fields: passed.parse(given) },
    stream: given.stream ?? false,
    reply: replyTo(now, given.stream_options?.include_usage ?? false),
    ignored,
  };
};

const finishOf = ({ finish }: Answered): string => (finish === "refused" ? "content_filter" : finish);

const callsOf = ({ tool_calls }: Answered): object[] =>
  tool_calls.map(({ id, name: called, arguments: input }) => ({
    id,
    type: "function",
    function: { name: called, arguments: JSON.stringify(input) },
  }));

const usageOf = ({ usage }: Answered): object => ({
  prompt_tokens: usage.input_tokens,
  completion_tokens: usage.output_tokens,
  total_tokens: usage.input_tokens + usage.output_tokens,
  prompt_tokens_details: { cached_tokens: usage.cache_read_tokens ?? 0 },
  completion_tokens_details: { reasoning_tokens: usage.reasoning_tokens ?? 0 },
});

function replyTo(now: number, withUsage: boolean): Reply {
  const about = {
    id: newId("chatcmpl-"),
    object: "chat.completion.chunk",
    created: Math.floor(now / 1000),
    model: "",
  };
  const chunk = (delta: object, finish_reason: string | null = null): Event => ({
    data: { ...about, choices: [{ index: 0, delta, logprobs: null, finish_reason }] },
  });
  return {
    whole(answer) {
      const calls = callsOf(answer);
      const said =
        calls.length > 0 ? { content: answer.text || null, tool_calls: calls } : { content: answer.text };
      const choice = {
        index: 0,
        message: { role: "assistant", ...said, refusal: null },
        logprobs: null,
        finish_reason: finishOf(answer),
      };
      return {
        ...about,
        object: "chat.completion",
        model: answer.model,
        choices: [choice],
        usage: usageOf(answer),
      };
    },
    opening(model) {
      about.model = model;
      return [chunk({ role: "assistant", content: "" })];
    },
    text: (piece) => [chunk({ content: piece })],
    closing: (answer) => [
      ...callsOf(answer).map((call, index) => chunk({ tool_calls: [{ index, ...call }] })),
      chunk({}, finishOf(answer)),
      ...(withUsage ? [{ data: { ...about, choices: [], usage: usageOf(answer) } }] : []),
      { data: "[DONE]" },
    ],
    failure: (error) => [{ data: openAiError(error) }],
  };
}
