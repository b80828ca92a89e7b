import * as host from "akshi:runtime/host@0.1.0";
import * as models from "akshi:runtime/inference@0.1.0";
import { hostCall } from "./errors.ts";

export interface CompletionRequest {
  prompt: string;
  system?: string;
  /** A route's name, or a model's. */
  model?: string;
  /** A JSON Schema. The host checks the answer against it, and returns the value in `json`. */
  schema?: object;
  max_output_tokens?: number;
}

export interface Completion<Value = unknown> {
  text: string;
  json?: Value;
  route: string;
  model: string;
  usage: { input_tokens: number; output_tokens: number };
}

export interface Route {
  name: string;
  model: string;
  local: boolean;
  context_tokens: number;
  max_output_tokens: number;
}

/** Needs `inference.prompt`. */
export const inference = {
  infer: (prompt: string): string => hostCall(() => host.inferencePrompt(prompt)),
  inferWithModel: (model: string, prompt: string): string =>
    hostCall(() => host.inferencePromptWithModel(model, prompt)),
  complete: <Value = unknown>(request: CompletionRequest): Completion<Value> =>
    JSON.parse(hostCall(() => models.complete(JSON.stringify(request)))) as Completion<Value>,
  /** The routes that this agent may use. Empty when there is no model. */
  routes: (): Route[] => JSON.parse(hostCall(models.routes)) as Route[],
};
