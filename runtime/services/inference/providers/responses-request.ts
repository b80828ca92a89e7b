import type { Route } from "../../../base/config/sections/routes.ts";
import { type Content, dataUrl } from "../content.ts";
import type { Message, Prompt } from "../request.ts";
import { asWritten } from "./native.ts";
import { effortOf, temperatureOf } from "./provider.ts";
import { replay } from "./turn-layout.ts";

/** The API refuses a lower cap. */
export const MIN_OUTPUT_TOKENS = 16;

export function responsesBody(route: Route, prompt: Prompt, maxOutputTokens: number): object {
  const { system, schema, tools } = prompt;
  const effort = effortOf(route, prompt);
  const { tool_choice: choice, parallel_tool_calls, top_p } = prompt.tuning ?? {};
  const calling = {
    tool_choice: typeof choice === "object" ? { type: "function", ...choice } : choice,
    parallel_tool_calls,
  };
  return asWritten("responses", prompt, {
    model: route.model,
    instructions: system || undefined,
    input: prompt.messages.flatMap(itemsOf),
    // Strict mode, which is the default here, refuses most schemas. The host does the checking.
    tools: tools.length > 0 ? tools.map((tool) => ({ type: "function", ...tool, strict: false })) : undefined,
    text: schema && { format: { type: "json_schema", name: "answer", schema, strict: false } },
    max_output_tokens: Math.max(maxOutputTokens, MIN_OUTPUT_TOKENS),
    ...(tools.length > 0 && calling),
    temperature: temperatureOf(route, prompt),
    top_p,
    reasoning: effort ? { effort: effort === "off" ? "none" : effort } : undefined,
    // The vendor keeps no conversation, so reasoning comes encrypted and is sent back.
    store: false,
    include:
      tools.length > 0 && !route.quirks.includes("no-encrypted-reasoning")
        ? ["reasoning.encrypted_content"]
        : undefined,
    stream: true,
  });
}

function partsOf(content: Content): string | object[] {
  if (typeof content === "string") return content;
  return content.map((part) =>
    part.type === "text"
      ? { type: "input_text", text: part.text }
      : { type: "input_image", image_url: dataUrl(part), detail: "auto" },
  );
}

function itemsOf(message: Message): object[] {
  if (message.role === "user") return [{ role: "user", content: partsOf(message.content) }];
  if (message.role === "tool")
    return [
      { type: "function_call_output", call_id: message.tool_call_id, output: partsOf(message.content) },
    ];
  return replay(message, {
    text: (text, item) =>
      item.id
        ? {
            ...item,
            type: "message",
            role: "assistant",
            status: "completed",
            content: [{ type: "output_text", text, annotations: [] }],
          }
        : { role: "assistant", content: text },
    call: ({ id, name, arguments: input }, item) => ({
      ...item,
      type: "function_call",
      call_id: id,
      name,
      arguments: JSON.stringify(input),
    }),
  });
}
