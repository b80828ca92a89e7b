import * as host from "akshi:runtime/host@0.1.0";
import * as models from "akshi:runtime/inference@0.1.0";
import { hostCall } from "./errors.ts";
import { parseExact, stringifyExact } from "./exact.ts";

export interface Tool {
  name: string;
  description?: string;
  /** A JSON Schema. The host checks the model's arguments against it. */
  parameters: object;
}

/** The model's wish to use a tool. The agent runs it, and answers with a `tool` message. */
export interface ToolCall {
  id: string;
  name: string;
  /** A whole number that is too long for a double is a `Number` object, whose `String()` has every digit. */
  arguments: Record<string, unknown>;
}

/** An image's `data` is a PNG, JPEG, GIF or WebP file in base64. */
export type ContentPart =
  { type: "text"; text: string } | { type: "image"; data: string; media_type?: string };

export type ChatMessage =
  | { role: "user"; content: string | ContentPart[] }
  | { role: "assistant"; content?: string; tool_calls?: ToolCall[] }
  | { role: "tool"; tool_call_id: string; content: string | ContentPart[] };

export interface CompletionRequest {
  /** The user's last message. Give this, `messages`, or both. */
  prompt?: string;
  /** The conversation so far. */
  messages?: ChatMessage[];
  system?: string;
  /** A route's name, or a model's. No other route is then tried. */
  model?: string;
  /** A JSON Schema. The host checks the answer against it, and returns the value in `json`. */
  schema?: object;
  tools?: Tool[];
  /** How much the model reasons, in place of the route's setting. Reasoning counts towards the cap. */
  reasoning?: "off" | "low" | "medium" | "high";
  /** Lowers the route's own cap. */
  max_output_tokens?: number;
  /** Returns text that was cut off at the cap, with `finish: "length"`, in place of an error. */
  allow_partial?: boolean;
}

/** The first two are totals. The others are parts of them, and are absent when 0. */
export interface Usage {
  input_tokens: number;
  output_tokens: number;
  cache_read_tokens?: number;
  cache_write_tokens?: number;
  reasoning_tokens?: number;
}

interface Answered {
  route: string;
  model: string;
  /** Null if the provider did not count. */
  usage: Usage | null;
}

export interface Completion<Value = unknown> extends Answered {
  text: string;
  json?: Value;
  tool_calls: ToolCall[];
  finish: "stop" | "length" | "tool_calls";
}

export interface Embeddings extends Answered {
  /** One for each text. Compare only vectors of the same `model`. */
  vectors: number[][];
}

export interface Route {
  name: string;
  model: string;
  local: boolean;
  context_tokens: number;
  max_output_tokens: number;
  embedding_model: string | null;
}

const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

function base64(bytes: Uint8Array): string {
  const native = (bytes as { toBase64?(): string }).toBase64?.();
  if (native !== undefined) return native;
  const groups: string[] = [];
  for (let at = 0; at < bytes.length; at += 3) {
    const bits = ((bytes[at] ?? 0) << 16) | ((bytes[at + 1] ?? 0) << 8) | (bytes[at + 2] ?? 0);
    const group = `${BASE64[bits >> 18]}${BASE64[(bits >> 12) & 63]}${BASE64[(bits >> 6) & 63]}${BASE64[bits & 63]}`;
    groups.push(at + 3 > bytes.length ? group.slice(0, bytes.length - at + 1).padEnd(4, "=") : group);
  }
  return groups.join("");
}

/** Needs `inference.prompt`. */
export const inference = {
  infer: (prompt: string): string => hostCall(() => host.inferencePrompt(prompt)),
  inferWithModel: (model: string, prompt: string): string =>
    hostCall(() => host.inferencePromptWithModel(model, prompt)),
  complete: <Value = unknown>(request: CompletionRequest): Completion<Value> =>
    parseExact(hostCall(() => models.complete(stringifyExact(request)))) as Completion<Value>,
  /** A part of a message's `content`, from the bytes of a PNG, JPEG, GIF or WebP file. */
  imagePart: (bytes: Uint8Array): ContentPart => ({ type: "image", data: base64(bytes) }),
  embed: (texts: string[], model?: string): Embeddings =>
    JSON.parse(hostCall(() => models.embed(JSON.stringify({ texts, model })))) as Embeddings,
  /** The routes that this agent may use. Empty when there is no model. */
  routes: (): Route[] => JSON.parse(hostCall(models.routes)) as Route[],
};
