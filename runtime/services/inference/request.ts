import { z } from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { isObject, type JsonObject } from "../../base/common/json.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { readJson } from "./read-json.ts";

const jsonObject = z.custom<JsonObject>(isObject, "must be an object");
const toolName = z.string().regex(/^[\w-]{1,64}$/, "use up to 64 letters, digits, _ and -");
const toolCall = z.object({ id: z.string().min(1), name: toolName, arguments: jsonObject });
const tool = z.strictObject({ name: toolName, description: z.string().optional(), parameters: jsonObject });
const message = z.discriminatedUnion("role", [
  z.strictObject({ role: z.literal("user"), content: z.string() }),
  z.strictObject({
    role: z.literal("assistant"),
    content: z.string().default(""),
    tool_calls: z.array(toolCall).max(INFERENCE_LIMITS.maxTools).optional(),
  }),
  z.strictObject({ role: z.literal("tool"), tool_call_id: z.string().min(1), content: z.string() }),
]);

const completionRequest = z.strictObject({
  prompt: z.string().optional(),
  messages: z.array(message).max(INFERENCE_LIMITS.maxMessages).optional(),
  system: z.string().optional(),
  model: z.string().max(256).optional(),
  schema: jsonObject.optional(),
  tools: z.array(tool).max(INFERENCE_LIMITS.maxTools).optional(),
  max_output_tokens: z.int().min(1).optional(),
  allow_partial: z.boolean().optional(),
});

const embeddingRequest = z.strictObject({
  texts: z.array(z.string().min(1)).min(1).max(INFERENCE_LIMITS.maxEmbeddingTexts),
  model: z.string().max(256).optional(),
});

export type ToolCall = z.infer<typeof toolCall>;
export type Message = z.infer<typeof message>;
export type CompletionRequest = z.infer<typeof completionRequest>;
export type EmbeddingRequest = z.infer<typeof embeddingRequest>;

/** All that the model reads. */
export interface Prompt {
  system?: string;
  messages: Message[];
  tools: z.infer<typeof tool>[];
  schema?: JsonObject;
}

export const parseCompletionRequest = (json: string): CompletionRequest => parse(completionRequest, json);
export const parseEmbeddingRequest = (json: string): EmbeddingRequest => parse(embeddingRequest, json);

function parse<Request>(schema: z.ZodType<Request>, json: string): Request {
  assertSize(json);
  const parsed = schema.safeParse(readJson(json, "the request"));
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
  return { system: request.system, messages, tools: request.tools ?? [], schema: request.schema };
}

/** The prompt as one text, to measure and score. */
export function textOf({ system, messages, tools }: Prompt): string {
  const parts = messages.map((one) =>
    one.role === "assistant" && one.tool_calls ? one.content + JSON.stringify(one.tool_calls) : one.content,
  );
  return [system, ...parts, tools.length > 0 && JSON.stringify(tools)].filter(Boolean).join("\n");
}

/** The prompt with its schema as an instruction, and not as a parameter. */
export function withSchemaInPrompt({ schema, system, ...prompt }: Prompt): Prompt {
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
