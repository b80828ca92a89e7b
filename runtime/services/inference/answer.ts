import { randomBytes } from "node:crypto";
import { toAkshiError } from "../../base/common/errors.ts";
import { isObject, type Json, type JsonObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import type { Fit } from "../schemas/schemas.ts";
import { collect } from "./collect.ts";
import { ModelFailure } from "./failure.ts";
import { PROVIDERS } from "./providers/index.ts";
import { effortOf } from "./providers/provider.ts";
import { readJson } from "./read-json.ts";
import { ReasoningFilter } from "./reasoning.ts";
import { textOf, withSchemaInPrompt, type Prompt, type ReasoningState, type ToolCall } from "./request.ts";
import { estimateTokens } from "./tokens.ts";
import { type Bill, NOTHING_BILLED } from "./usage.ts";

export interface Answer {
  text: string;
  json?: Json;
  tool_calls: ToolCall[];
  /** `length` only if the caller allowed a partial answer, and `refused` only if it is relayed. */
  finish: "stop" | "length" | "tool_calls" | "refused";
}

export interface Asking {
  signal: AbortSignal;
  maxOutputTokens: number;
  allowPartial?: boolean;
  /** The client judges the answer itself: it may be cut, empty or refused, and need not fit its schemas. */
  relayed?: boolean;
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
): Promise<{ value: Answer; bill: Bill | null; reasoning?: ReasoningState }> {
  const events = PROVIDERS[route.provider].chat(
    route,
    formOf(route, prompt, asking),
    asking.maxOutputTokens,
    asking.signal,
  );
  const filter = new ReasoningFilter(route.templateOpensThink && effortOf(route, prompt) !== "off");
  const { calls: pieces, finish, bill, state } = await collect(events, filter, asking.onText);
  const unusable = (why: string, kind: "output" | "unchecked" = "output"): ModelFailure =>
    new ModelFailure(kind, why, bill);
  const text = filter.answer;

  if (
    asking.relayed &&
    (finish === "refused" || finish === "length" || (finish === "stop" && pieces.length === 0))
  )
    return { value: { text, tool_calls: [], finish }, bill };
  if (finish === "refused") throw unusable("the model refused to answer");
  if (finish === "context") {
    const detail = `a prompt of about ${estimateTokens(textOf(prompt))} tokens and its answer did not fit the model's window. Shorten it`;
    throw new ModelFailure("context", detail, bill);
  }
  if (finish === "length") {
    if (asking.allowPartial && !prompt.schema && pieces.length === 0 && text.trim()) {
      return { value: { text, tool_calls: [], finish }, bill };
    }
    if (pieces.length === 0 && text.trim() === "")
      throw unusable(
        `the answer was cut off before it began: reasoning took the cap of ${asking.maxOutputTokens} tokens. Raise max_output_tokens, or lower reasoning`,
      );
    throw unusable(
      `the answer was cut off (the cap is ${asking.maxOutputTokens} tokens). Ask for less, or raise max_output_tokens`,
    );
  }
  if (filter.thinking) throw unusable("the model stopped in the middle of its reasoning");
  if (pieces.length > 0) {
    const calls: ToolCall[] = [];
    for (const { id, name, json } of pieces) {
      const tool = asking.relayed
        ? { parameters: undefined }
        : prompt.tools.find((offered) => offered.name === name);
      if (!tool) throw unusable(`the model called "${clip(name, 64)}", which is not among the tools`);
      const input = await checked(json || "{}", tool.parameters, `the call of ${name}`, asking, unusable);
      if (!isObject(input)) throw unusable(`the call of ${name} has no object of arguments`);
      calls.push({ id: idFor(id, calls), name, arguments: input });
    }
    const reasoning =
      state === undefined
        ? undefined
        : { data: state, tokens: bill?.usage.output_tokens ?? asking.maxOutputTokens };
    return { value: { text, tool_calls: calls, finish: "tool_calls" }, bill, reasoning };
  }
  if (text.trim() === "") throw unusable("the model's answer is empty");
  const json =
    prompt.schema && (await checked(unfenced(text), prompt.schema, "the answer", asking, unusable));
  return { value: { text, json, tool_calls: [], finish }, bill };
}

/** An id that is missing or repeated could not be told from another call's. */
function idFor(given: string, earlier: ToolCall[]): string {
  return given && !earlier.some(({ id }) => id === given) ? given : `call_${randomBytes(12).toString("hex")}`;
}

/** The prompt as it is sent. */
function formOf(route: Route, prompt: Prompt, { schemaInPrompt }: Asking): Prompt {
  let sent = schemaInPrompt ? withSchemaInPrompt(prompt) : prompt;
  // Each quirk is mended in the translated form.
  if (route.quirks.length > 0) sent = { ...sent, native: undefined };
  if (route.quirks.includes("own-sampling-only"))
    sent = { ...sent, tuning: { ...sent.tuning, temperature: undefined, top_p: undefined, seed: undefined } };
  if (route.quirks.includes("no-stops"))
    sent = { ...sent, tuning: { ...sent.tuning, stop: undefined, parallel_tool_calls: undefined } };
  if (!route.quirks.some((quirk) => quirk === "stale-reasoning" || quirk === "needs-thinking-block"))
    return sent;
  return {
    ...sent,
    messages: sent.messages.map((one) => (one.role === "assistant" ? { ...one, reasoning: undefined } : one)),
  };
}

/** Models that are not held to a grammar like to put JSON in a Markdown fence. */
function unfenced(text: string): string {
  return /^```(?:json)?(.*)```$/is.exec(text.trim())?.[1] ?? text;
}

async function checked(
  text: string,
  schema: JsonObject | undefined,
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
  if (!schema) return value;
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
  dimensions?: number,
): Promise<{ value: { vectors: number[][] }; bill: Bill | null }> {
  const provider = PROVIDERS[route.provider];
  if (!provider.embed || route.embeddingModel === null) {
    throw new ModelFailure("rejected", "it has no embedding_model", NOTHING_BILLED);
  }
  const { vectors, bill } = await provider.embed(route, route.embeddingModel, texts, signal, dimensions);
  if (
    vectors.length !== texts.length ||
    vectors.some((one) => !one.length || one.length !== (dimensions ?? vectors[0]?.length))
  ) {
    throw new ModelFailure(
      "output",
      `the server did not send one vector for each text, all of ${dimensions ? `${dimensions} numbers` : "one length"}`,
      bill,
    );
  }
  return { value: { vectors }, bill };
}
