import { toAkshiError } from "../../base/common/errors.ts";
import { isObject, type Json, type JsonObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { ModelFailure, NOTHING_BILLED, type Bill } from "./failure.ts";
import { PROVIDERS } from "./providers/index.ts";
import type { ModelEvent } from "./providers/provider.ts";
import { readJson } from "./read-json.ts";
import { ReasoningFilter } from "./reasoning.ts";
import { textOf, withSchemaInPrompt, type Prompt, type ToolCall } from "./request.ts";
import type { Fit } from "../schemas/schemas.ts";
import { estimateTokens } from "./tokens.ts";

export interface Answer {
  text: string;
  json?: Json;
  tool_calls: ToolCall[];
  /** `length` only if the caller allowed a partial answer. */
  finish: "stop" | "length" | "tool_calls";
}

export interface Asking {
  signal: AbortSignal;
  maxOutputTokens: number;
  allowPartial?: boolean;
  /** Describes the schema in the prompt, for a server that refuses it as a parameter. */
  schemaInPrompt?: boolean;
  check(schema: JsonObject, value: Json): Promise<Fit>;
  onText?(text: string): void;
}

/** The least room that a prompt must leave for its answer. */
const MIN_ANSWER_TOKENS = 256;

/** The output cap for this prompt on this route. Throws if the prompt leaves no room for an answer. */
export function outputRoom(route: Route, promptTokens: number, wanted = Infinity): number {
  const cap = Math.min(route.maxOutputTokens, wanted);
  const room = route.contextTokens - promptTokens;
  if (room >= Math.min(cap, MIN_ANSWER_TOKENS)) return Math.min(cap, room);
  throw new ModelFailure(
    "context",
    `the prompt has about ${promptTokens} tokens, and the window of ${route.contextTokens} must hold the answer too. Shorten it, or raise the route's context_tokens`,
    NOTHING_BILLED,
  );
}

/** One request to one route. It returns only an answer that is whole and that fits what was asked. */
export async function ask(
  route: Route,
  prompt: Prompt,
  asking: Asking,
): Promise<{ value: Answer; bill: Bill | null }> {
  const sent = asking.schemaInPrompt ? withSchemaInPrompt(prompt) : prompt;
  const events = PROVIDERS[route.provider].chat(route, sent, asking.maxOutputTokens, asking.signal);
  const { filter, pieces, finish, bill } = await collect(events, asking);
  const unusable = (why: string, kind: "output" | "unchecked" = "output"): ModelFailure =>
    new ModelFailure(kind, why, bill);
  const text = filter.answer;

  if (finish === "refused") throw unusable("the model refused to answer");
  if (finish === "context") {
    const detail = `a prompt of about ${estimateTokens(textOf(prompt))} tokens and its answer did not fit the model's window. Shorten it`;
    throw new ModelFailure("context", detail, bill);
  }
  if (finish === "length") {
    if (asking.allowPartial && !prompt.schema && pieces.length === 0 && text.trim()) {
      return { value: { text, tool_calls: [], finish }, bill };
    }
    throw unusable(
      `the answer was cut off (the cap is ${asking.maxOutputTokens} tokens). Ask for less, or raise max_output_tokens`,
    );
  }
  if (filter.thinking) throw unusable("the model stopped in the middle of its reasoning");
  if (pieces.length > 0) {
    const calls: ToolCall[] = [];
    for (const [index, { id, name, json }] of pieces.entries()) {
      const tool = prompt.tools.find((offered) => offered.name === name);
      if (!tool) throw unusable(`the model called "${clip(name, 64)}", which is not among the tools`);
      const input = await checked(json || "{}", tool.parameters, `the call of ${name}`, asking, unusable);
      if (!isObject(input)) throw unusable(`the call of ${name} has no object of arguments`);
      calls.push({ id: id || `call_${prompt.messages.length}_${index}`, name, arguments: input });
    }
    return { value: { text, tool_calls: calls, finish: "tool_calls" }, bill };
  }
  if (text.trim() === "") throw unusable("the model's answer is empty");
  const json =
    prompt.schema && (await checked(unfenced(text), prompt.schema, "the answer", asking, unusable));
  return { value: { text, json, tool_calls: [], finish }, bill };
}

async function collect(events: AsyncIterable<ModelEvent>, { onText }: Asking) {
  const filter = new ReasoningFilter();
  const pieces = new Map<number, { id: string; name: string; json: string }>();
  const show = (text: string): void => void (text && onText?.(text));
  let chars = 0;
  for await (const event of events) {
    if (event.type === "done") {
      show(filter.end());
      return { filter, pieces: [...pieces.values()], finish: event.finish, bill: event.bill };
    }
    chars += (event.type === "text" ? event.text : event.json).length;
    if (chars > INFERENCE_LIMITS.maxAnswerChars || pieces.size > INFERENCE_LIMITS.maxTools) {
      const { maxAnswerChars, maxTools } = INFERENCE_LIMITS;
      throw new ModelFailure(
        "output",
        `the answer passed ${maxAnswerChars} characters or ${maxTools} tool calls`,
      );
    }
    if (event.type === "text") show(filter.push(event.text));
    else {
      const { id = "", name = "", json = "" } = pieces.get(event.index) ?? {};
      pieces.set(event.index, { id: event.id || id, name: event.name || name, json: json + event.json });
    }
  }
  throw new ModelFailure("passing", "the stream ended before the answer did");
}

/** Models that are not held to a grammar like to put JSON in a Markdown fence. */
function unfenced(text: string): string {
  return /^```(?:json)?(.*)```$/is.exec(text.trim())?.[1] ?? text;
}

async function checked(
  text: string,
  schema: JsonObject,
  what: string,
  { check }: Asking,
  unusable: (why: string, kind?: "unchecked") => Error,
): Promise<Json> {
  let value: Json;
  try {
    value = readJson(text, what);
  } catch (error) {
    const { code, detail } = toAkshiError(error);
    if (code === "limit_exceeded") throw unusable(detail);
    throw unusable(`${what} is not JSON. Use a model that can follow a JSON Schema`);
  }
  const fit = await check(schema, value);
  if (fit.verdict === "misfit") throw unusable(`${what} does not fit its schema: ${fit.problem}`);
  if (fit.verdict === "unchecked")
    throw unusable(`${what} could not be checked: ${fit.problem}`, "unchecked");
  return value;
}

/** One vector for each text, all of one length. */
export async function embed(
  route: Route,
  texts: string[],
  signal: AbortSignal,
): Promise<{ value: { vectors: number[][] }; bill: Bill | null }> {
  const provider = PROVIDERS[route.provider];
  if (!provider.embed || route.embeddingModel === null) {
    throw new ModelFailure("rejected", "it has no embedding_model", NOTHING_BILLED);
  }
  const { vectors, bill } = await provider.embed(route, route.embeddingModel, texts, signal);
  if (
    vectors.length !== texts.length ||
    vectors.some((one) => !one.length || one.length !== vectors[0]?.length)
  ) {
    throw new ModelFailure(
      "output",
      "the server did not send one vector for each text, all of one length",
      bill,
    );
  }
  return { value: { vectors }, bill };
}
