/** Anthropic's messages, as a client speaks them. */
import * as z from "zod";
import type { Effort } from "../../../base/config/sections/routes.ts";
import { type Content, type Part, wordsIn } from "../content.ts";
import {
  type Answered,
  AT_THE_VENDOR,
  type Dialect,
  effortNamed,
  type Event,
  fieldsOf,
  flag,
  jsonObject,
  label,
  newId,
  number,
  refused,
  type Reply,
  textOr,
} from "./dialect.ts";
import { anthropicError } from "./errors.ts";

/** Without its `ttl`: an hour's cache costs more than was reserved. */
const cache_control = z.object({ type: z.literal("ephemeral") }).nullish();
const text = z.object({ type: z.literal("text"), text: z.string(), cache_control });
const bytes = z.literal(
  "base64",
  "the vendor would fetch it, where no grant reaches. Send its bytes in base64",
);
const image = z.object({
  type: z.literal("image"),
  source: z.object({ type: bytes, media_type: label, data: z.string() }),
  cache_control,
});
const KINDS = "only text, images, tool calls and their results are taken";
const result = z.object({
  type: z.literal("tool_result"),
  tool_use_id: z.string(),
  content: textOr(z.discriminatedUnion("type", [text, image], KINDS)).optional(),
  is_error: flag,
  cache_control,
});
const call = z.object({
  type: z.literal("tool_use"),
  id: z.string(),
  name: label,
  input: jsonObject,
  cache_control,
});
/** The host keeps a model's reasoning itself, so what a client has from elsewhere is left out. */
const thought = z.object({ type: z.enum(["thinking", "redacted_thinking"]) });
const message = z.discriminatedUnion("role", [
  z.object({
    role: z.literal("user"),
    content: textOr(z.discriminatedUnion("type", [text, image, result], KINDS)),
  }),
  z.object({
    role: z.literal("assistant"),
    content: textOr(z.discriminatedUnion("type", [text, call, thought], KINDS)).transform((blocks) =>
      typeof blocks === "string"
        ? blocks
        : blocks.filter((block) => block.type === "text" || block.type === "tool_use"),
    ),
  }),
]);
const format = z.object({ type: z.literal("json_schema"), schema: jsonObject }).nullish();
const tool = z.object({
  type: z.literal("custom", AT_THE_VENDOR).nullish(),
  name: label,
  description: z.string().optional(),
  input_schema: jsonObject,
  strict: flag,
  cache_control,
});

/** What a provider of this dialect is sent as it is. */
const passed = z.object({
  messages: z.array(message),
  system: textOr(text).nullish(),
  tools: z.array(tool).nullish(),
  tool_choice: z
    .object({
      type: z.enum(["auto", "any", "none", "tool"]),
      name: label.optional(),
      disable_parallel_tool_use: flag,
    })
    .nullish(),
  output_config: z.object({ format, effort: label.nullish() }).nullish(),
  thinking: z.object({ type: label, budget_tokens: z.int().optional() }).nullish(),
  temperature: number,
  top_p: number,
  top_k: number,
  stop_sequences: z.array(label).max(16).nullish(),
  metadata: z.object({ user_id: label.nullish() }).nullish(),
  cache_control,
});
const request = passed.extend({
  model: label.optional(),
  max_tokens: z.int().min(1).optional(),
  stream: flag,
  output_format: format,
  mcp_servers: refused(AT_THE_VENDOR, []),
  container: refused(AT_THE_VENDOR),
});
type Request = z.infer<typeof request>;

const partOf = (block: z.infer<typeof text | typeof image>): Part =>
  block.type === "text"
    ? { type: "text", text: block.text }
    : { type: "image", media_type: block.source.media_type, data: block.source.data };

function resultOf({ tool_use_id, content = "", is_error }: z.infer<typeof result>): object {
  const parts = typeof content === "string" ? content : content.map(partOf);
  const said: Content = parts.length === 0 ? "" : parts;
  return { role: "tool", tool_call_id: tool_use_id, content: is_error ? `Error: ${wordsIn(said)}` : said };
}

function turnsOf({ role, content }: z.infer<typeof message>): object[] {
  if (typeof content === "string") return [{ role, content }];
  const parts = content.flatMap((block) =>
    block.type === "text" || block.type === "image" ? partOf(block) : [],
  );
  if (role === "user") {
    const results = content.flatMap((block) => (block.type === "tool_result" ? resultOf(block) : []));
    return parts.length > 0 ? [...results, { role, content: parts }] : results;
  }
  const calls = content.flatMap((block) =>
    block.type === "tool_use" ? { id: block.id, name: block.name, arguments: block.input } : [],
  );
  return [{ role, content: wordsIn(parts), tool_calls: calls.length > 0 ? calls : undefined }];
}

function reasoningOf({ thinking, output_config }: Request): Effort | undefined {
  if (!thinking || thinking.type === "disabled") return thinking ? "off" : undefined;
  const { budget_tokens: budget = 8192 } = thinking;
  return effortNamed(output_config?.effort) ?? (budget < 4096 ? "low" : budget < 16_384 ? "medium" : "high");
}

export const messages: Dialect = (body) => {
  const [given, ignored] = fieldsOf(request, body);
  const { type: choice, name = "", disable_parallel_tool_use: serial } = given.tool_choice ?? {};
  return {
    request: {
      model: given.model,
      system: wordsIn(given.system ?? "") || undefined,
      messages: given.messages.flatMap(turnsOf),
      tools: given.tools?.map((one) => ({
        name: one.name,
        description: one.description,
        parameters: one.input_schema,
      })),
      schema: (given.output_config?.format ?? given.output_format)?.schema,
      max_output_tokens: given.max_tokens,
      reasoning: reasoningOf(given),
    },
    tuning: {
      temperature: given.temperature ?? undefined,
      top_p: given.top_p ?? undefined,
      stop: given.stop_sequences ?? undefined,
      tool_choice: choice === "tool" ? { name } : choice === "any" ? "required" : choice,
      parallel_tool_calls: serial ? false : undefined,
    },
    native: { dialect: "messages", fields: passed.parse(given) },
    stream: given.stream ?? false,
    reply: newReply(),
    ignored,
  };
};

const STOPS = { stop: "end_turn", length: "max_tokens", tool_calls: "tool_use", refused: "refusal" };

/** Here the input is without the cache. */
function usageOf({ usage }: Answered): object {
  const { cache_read_tokens: read = 0, cache_write_tokens: written = 0, output_tokens } = usage;
  return {
    input_tokens: usage.input_tokens - read - written,
    cache_read_input_tokens: read,
    cache_creation_input_tokens: written,
    output_tokens,
  };
}

function newReply(): Reply {
  const about = { id: newId("msg_"), type: "message", role: "assistant", stop_sequence: null };
  const event = (type: string, rest: object = {}): Event => ({ name: type, data: { type, ...rest } });
  let blocks = 0;
  return {
    whole(answer) {
      const calls = answer.tool_calls.map(({ id, name, arguments: input }) => ({
        type: "tool_use",
        id,
        name,
        input,
      }));
      const content = [...(answer.text ? [{ type: "text", text: answer.text }] : []), ...calls];
      return {
        ...about,
        model: answer.model,
        content,
        stop_reason: STOPS[answer.finish],
        usage: usageOf(answer),
      };
    },
    opening: (model) => [
      event("message_start", {
        message: {
          ...about,
          model,
          content: [],
          stop_reason: null,
          usage: { input_tokens: 0, output_tokens: 0 },
        },
      }),
    ],
    text(piece) {
      const start =
        blocks === 0
          ? [event("content_block_start", { index: blocks++, content_block: { type: "text", text: "" } })]
          : [];
      return [
        ...start,
        event("content_block_delta", { index: 0, delta: { type: "text_delta", text: piece } }),
      ];
    },
    closing: (answer) => [
      ...(blocks > 0 ? [event("content_block_stop", { index: 0 })] : []),
      ...answer.tool_calls.flatMap(({ id, name, arguments: input }) => {
        const index = blocks++;
        return [
          event("content_block_start", { index, content_block: { type: "tool_use", id, name, input: {} } }),
          event("content_block_delta", {
            index,
            delta: { type: "input_json_delta", partial_json: JSON.stringify(input) },
          }),
          event("content_block_stop", { index }),
        ];
      }),
      event("message_delta", {
        delta: { stop_reason: STOPS[answer.finish], stop_sequence: null },
        usage: usageOf(answer),
      }),
      event("message_stop"),
    ],
    failure: (error) => [{ name: "error", data: anthropicError(error) }],
  };
}
