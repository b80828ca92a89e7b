import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { isObject, type Json, type JsonObject } from "../../base/common/json.ts";
import { type Effort, EFFORTS } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { contentSchema, described, type Image, imagesIn } from "./content.ts";
import { readJson } from "./read-json.ts";

const jsonObject = z.custom<JsonObject>(isObject, "must be an object");
const toolName = z.string().regex(/^[\w-]{1,64}$/, "use up to 64 letters, digits, _ and -");
const toolCall = z.object({ id: z.string().min(1), name: toolName, arguments: jsonObject });
const tool = z.strictObject({ name: toolName, description: z.string().optional(), parameters: jsonObject });
const message = z.discriminatedUnion("role", [
  z.strictObject({ role: z.literal("user"), content: contentSchema }),
  z.strictObject({
    role: z.literal("assistant"),
    content: z.string().default(""),
    tool_calls: z.array(toolCall).max(INFERENCE_LIMITS.maxTools).optional(),
  }),
  z.strictObject({ role: z.literal("tool"), tool_call_id: z.string().min(1), content: contentSchema }),
]);

const completionRequest = z.strictObject({
  prompt: z.string().optional(),
  messages: z.array(message).max(INFERENCE_LIMITS.maxMessages).optional(),
  system: z.string().optional(),
  model: z.string().max(256).optional(),
  schema: jsonObject.optional(),
  tools: z.array(tool).max(INFERENCE_LIMITS.maxTools).optional(),
  max_output_tokens: z.int().min(1).optional(),
  reasoning: z.enum(EFFORTS).optional(),
  allow_partial: z.boolean().optional(),
});

const embeddingRequest = z.strictObject({
  texts: z.array(z.string().min(1)).min(1).max(INFERENCE_LIMITS.maxEmbeddingTexts),
  model: z.string().max(256).optional(),
  dimensions: z.int().min(1).optional(),
});

export type ToolCall = z.infer<typeof toolCall>;
type Written = z.infer<typeof message>;
/** Only the host adds `reasoning`, and only for the model that wrote it. */
export type AssistantMessage = Extract<Written, { role: "assistant" }> & { reasoning?: ReasoningState };
export type Message = Exclude<Written, { role: "assistant" }> | AssistantMessage;
export type CompletionRequest = z.infer<typeof completionRequest>;
export type EmbeddingRequest = z.infer<typeof embeddingRequest>;

/** What a model needs back to go on from a turn. */
export interface ReasoningState {
  /** In its provider's own form. */
  data: Json;
  /** The most that it can add to a prompt. */
  tokens: number;
}

/** How to sample, and whether to call tools. Each provider is sent those that it has. */
export interface Tuning {
  temperature?: number;
  top_p?: number;
  stop?: string[];
  seed?: number;
  tool_choice?: "auto" | "none" | "required" | { name: string };
  parallel_tool_calls?: boolean;
}

/** A request in its client's own words, for a provider that speaks the same dialect. */
export interface Native {
  dialect: "chat" | "responses" | "messages";
  /** Only fields that are known to reach no further, and cost no more, than the prompt that was judged. */
  fields: Record<string, unknown>;
}

/** What a vendor's client can say besides. Its answer goes back unjudged, as the vendor's would. */
export interface Relayed {
  tuning: Tuning;
  native: Native;
}

/** All that the model reads. */
export interface Prompt extends Partial<Relayed> {
  system?: string;
  messages: Message[];
  tools: z.infer<typeof tool>[];
  schema?: JsonObject;
  reasoning?: Effort;
}

export const asCompletionRequest = (value: unknown): CompletionRequest => parse(completionRequest, value);
export const asEmbeddingRequest = (value: unknown): EmbeddingRequest => parse(embeddingRequest, value);
export const parseCompletionRequest = (json: string): CompletionRequest =>
  asCompletionRequest(readRequest(json));
export const parseEmbeddingRequest = (json: string): EmbeddingRequest =>
  asEmbeddingRequest(readRequest(json));

export function readRequest(json: string): Json {
  assertSize(json);
  return readJson(json, "the request");
}

function parse<Request>(schema: z.ZodType<Request>, value: unknown): Request {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new AkshiError(
    "invalid_argument",
    `${["request", ...(issue?.path ?? [])].join(".")}: ${issue?.message}`,
  );
}

export function assertSize(text: string): void {
  const bytes = Buffer.byteLength(text);
  const limit = INFERENCE_LIMITS.maxRequestBytes;
  if (bytes > limit) {
    throw new AkshiError("limit_exceeded", `the request has ${bytes} bytes; the limit is ${limit}. Split it`);
  }
}

/** `prompt` is the last message from the user, after any `messages`. */
export function promptOf(request: CompletionRequest): Prompt {
  const messages = [...(request.messages ?? [])];
  if (request.prompt?.trim()) messages.push({ role: "user", content: request.prompt });
  if (messages.length === 0) throw new AkshiError("invalid_argument", "the prompt is empty");
  const { system, tools = [], schema, reasoning } = request;
  const prompt = { system, messages, tools, schema, reasoning };
  if (imagesOf(prompt).length > INFERENCE_LIMITS.maxImages)
    throw new AkshiError(
      "limit_exceeded",
      `a request may hold ${INFERENCE_LIMITS.maxImages} images. Split it`,
    );
  return prompt;
}

export function imagesOf({ messages }: Prompt): Image[] {
  return messages.flatMap(({ content }) => imagesIn(content));
}

/** The prompt as one text, to measure and score. */
export function textOf({ system, messages, tools }: Prompt): string {
  const parts = messages.map((one) =>
    one.role === "assistant" && one.tool_calls
      ? one.content + JSON.stringify(one.tool_calls)
      : described(one.content),
  );
  return [system, ...parts, tools.length > 0 && JSON.stringify(tools)].filter(Boolean).join("\n");
}

/** The prompt in its plainest form: translated, and with its schema as an instruction and not as a parameter. */
export function withSchemaInPrompt({ schema, system, native: _, ...prompt }: Prompt): Prompt {
  if (!schema) return { ...prompt, system };
  const instruction = `Answer with JSON alone. It must fit this JSON Schema:\n${JSON.stringify(schema)}`;
  return { ...prompt, system: system ? `${system}\n\n${instruction}` : instruction };
}

/** Each schema of a prompt, with its name for errors. */
export function schemasOf({ schema, tools }: Prompt): [string, JsonObject][] {
  const ofTools = tools.map(({ name, parameters }): [string, JsonObject] => [
    `the parameters of ${name}`,
    parameters,
  ]);
  return schema ? [["schema", schema], ...ofTools] : ofTools;
}
