/** OpenAI's Responses, as a client asks for them. */
import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { isObject, type Json } from "../../../base/common/json.ts";
import { validate } from "../../../base/common/validate.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";
import { type Content, wordsIn } from "../content.ts";
import { assertSize } from "../request.ts";
import {
  argumentsIn,
  AT_THE_VENDOR,
  type Dialect,
  effortNamed,
  fieldsOf,
  flag,
  imageAt,
  jsonObject,
  label,
  newId,
  NO_PARAMETERS,
  number,
  refused,
  systemOf,
  textOr,
} from "./dialect.ts";
import type { Kept } from "./kept-items.ts";
import { responseReply } from "./responses-reply.ts";

const part = z.discriminatedUnion(
  "type",
  [
    z.object({ type: z.enum(["input_text", "output_text"]), text: z.string() }),
    z.object({ type: z.literal("input_image"), image_url: z.string(), detail: label.optional() }),
  ],
  "only text and images are taken",
);
/** Ids are left out: they are the gateway's, and no vendor knows them. */
const item = z.discriminatedUnion(
  "type",
  [
    z.object({
      type: z.literal("message").optional(),
      role: z.enum(["user", "assistant", "system", "developer"]),
      content: textOr(part),
    }),
    z.object({ type: z.literal("function_call"), call_id: z.string(), name: label, arguments: z.string() }),
    z.object({ type: z.literal("function_call_output"), call_id: z.string(), output: textOr(part) }),
  ],
  "only messages, function calls and their outputs are taken",
);
type Item = z.infer<typeof item>;
const isFunction = z.literal("function", AT_THE_VENDOR);
const described = { description: z.string().nullish(), strict: flag };
const format = z.object({
  ...described,
  type: z.enum(["text", "json_object", "json_schema"]),
  name: label.optional(),
  schema: jsonObject.optional(),
});

/** What a provider of this dialect is sent as it is, with the input. */
const passed = z.object({
  instructions: z.string().nullish(),
  tools: z
    .array(z.object({ type: isFunction, name: label, ...described, parameters: jsonObject.nullish() }))
    .nullish(),
  tool_choice: z
    .union([z.enum(["auto", "none", "required"]), z.object({ type: isFunction, name: label })])
    .nullish(),
  parallel_tool_calls: flag,
  text: z.object({ format: format.nullish(), verbosity: label.nullish() }).nullish(),
  reasoning: z.object({ effort: label.nullish() }).nullish(),
  temperature: number,
  top_p: number,
  user: label.nullish(),
  safety_identifier: label.nullish(),
  prompt_cache_key: label.nullish(),
});
const request = passed.extend({
  model: label.optional(),
  input: textOr(jsonObject).default([]),
  previous_response_id: label.nullish(),
  max_output_tokens: z.int().min(1).nullish(),
  stream: flag,
  store: flag,
  metadata: jsonObject.nullish(),
  background: refused("a response is made while its client waits", false),
  conversation: refused("conversations are not kept. Use previous_response_id, or send the items"),
  prompt: refused("the vendor's stored prompts cannot be judged here. Send the text as instructions"),
});

type KeptResponse = { previous: string | null; items: Json[] };

/** The items of a response and of all before it. */
function history(kept: Kept, last: string | null | undefined): Json[] {
  const turns: Json[][] = [];
  for (let id = last; id;) {
    const { previous, items } = kept.get(id, "resp_") as KeptResponse;
    if (turns.unshift(items) > INFERENCE_LIMITS.maxMessages)
      throw new AkshiError(
        "limit_exceeded",
        `a conversation may have ${INFERENCE_LIMITS.maxMessages} messages. Start another`,
      );
    id = previous;
  }
  return turns.flat();
}

const contentOf = (written: string | z.infer<typeof part>[]): Content =>
  typeof written === "string" || written.length === 0
    ? String(written)
    : written.map((one) =>
        one.type === "input_image" ? imageAt(one.image_url) : { type: "text", text: one.text },
      );

/** A model's text and calls are items of their own here, and one turn everywhere else. */
function turnsOf(items: Item[]): object[] {
  const turns: object[] = [];
  let own: { role: string; content: string; tool_calls?: object[] } | undefined;
  for (const one of items) {
    if (one.type === "function_call" || ("role" in one && one.role === "assistant")) {
      if (!own) turns.push((own = { role: "assistant", content: "" }));
      if (one.type !== "function_call") own.content += wordsIn(contentOf(one.content));
      else
        (own.tool_calls ??= []).push({
          id: one.call_id,
          name: one.name,
          arguments: argumentsIn(one.arguments),
        });
      continue;
    }
    own = undefined;
    if (one.type === "function_call_output")
      turns.push({ role: "tool", tool_call_id: one.call_id, content: contentOf(one.output) });
    else if (one.role === "user") turns.push({ role: "user", content: contentOf(one.content) });
  }
  return turns;
}

export const responses: Dialect = (body, { kept, now }) => {
  const [given, ignored] = fieldsOf(request, body);
  const { tools, tool_choice: choice, previous_response_id: previous = null } = given;
  const written = typeof given.input === "string" ? [{ role: "user", content: given.input }] : given.input;
  const fresh = written
    // The host keeps a model's reasoning itself.
    .filter((one) => isObject(one) && one.type !== "reasoning")
    .map((one): Json => ("id" in one && one.type === "item_reference" ? kept.get(String(one.id)) : one));
  const input = validate(z.array(item), [...history(kept, previous), ...fresh], "the request's input");
  assertSize(JSON.stringify(input));
  const instructions = input.flatMap((one) =>
    "role" in one && /system|developer/.test(one.role) ? wordsIn(contentOf(one.content)) : [],
  );
  const id = newId("resp_");
  const echoed = {
    id,
    created_at: Math.floor(now / 1000),
    instructions: given.instructions ?? null,
    tools: tools ?? [],
    tool_choice: choice ?? "auto",
    parallel_tool_calls: given.parallel_tool_calls ?? true,
    temperature: given.temperature ?? null,
    top_p: given.top_p ?? null,
    previous_response_id: previous,
    metadata: given.metadata ?? {},
  };
  return {
    request: {
      model: given.model,
      system: systemOf(
        [given.instructions ?? "", ...instructions],
        given.text?.format?.type === "json_object",
      ),
      messages: turnsOf(input),
      tools: tools?.map(({ name, description, parameters }) => ({
        name,
        description: description ?? undefined,
        parameters: parameters ?? NO_PARAMETERS,
      })),
      schema: given.text?.format?.schema,
      max_output_tokens: given.max_output_tokens ?? undefined,
      reasoning: effortNamed(given.reasoning?.effort),
    },
    tuning: {
      temperature: given.temperature ?? undefined,
      top_p: given.top_p ?? undefined,
      tool_choice: (choice && typeof choice === "object" ? { name: choice.name } : choice) ?? undefined,
      parallel_tool_calls: given.parallel_tool_calls ?? undefined,
    },
    native: { dialect: "responses", fields: { ...passed.parse(given), input } },
    stream: given.stream ?? false,
    reply: responseReply(echoed, (output) => {
      if (given.store === false) return;
      kept.put([
        [id, { previous, items: [...fresh, ...output] }],
        ...output.map((one): [string, Json] => [String(one.id), one]),
      ]);
    }),
    ignored,
  };
};
