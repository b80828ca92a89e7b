import * as host from "akshi:runtime/host@0.1.0";
import * as models from "akshi:runtime/inference@0.1.0";
import { hostCall } from "./errors.ts";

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
  arguments: Record<string, unknown>;
}

export type ChatMessage =
  | { role: "user"; content: string }
  | { role: "assistant"; content?: string; tool_calls?: ToolCall[] }
  | { role: "tool"; tool_call_id: string; content: string };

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
  /** Lowers the route's own cap. */
  max_output_tokens?: number;
  /** Returns text that was cut off at the cap, with `finish: "length"`, in place of an error. */
  allow_partial?: boolean;
}

interface Answered {
  route: string;
  model: string;
  /** Null if the provider did not count. */
  usage: { input_tokens: number; output_tokens: number } | null;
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

/** Needs `inference.prompt`. */
export const inference = {
  infer: (prompt: string): string => hostCall(() => host.inferencePrompt(prompt)),
  inferWithModel: (model: string, prompt: string): string =>
    hostCall(() => host.inferencePromptWithModel(model, prompt)),
  complete: <Value = unknown>(request: CompletionRequest): Completion<Value> =>
    JSON.parse(hostCall(() => models.complete(JSON.stringify(request)))) as Completion<Value>,
  embed: (texts: string[], model?: string): Embeddings =>
    JSON.parse(hostCall(() => models.embed(JSON.stringify({ texts, model })))) as Embeddings,
  /** The routes that this agent may use. Empty when there is no model. */
  routes: (): Route[] => JSON.parse(hostCall(models.routes)) as Route[],
};
