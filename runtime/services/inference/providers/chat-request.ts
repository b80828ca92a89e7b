import type { Route } from "../../../base/config/sections/routes.ts";
import { type Content, dataUrl, imagesIn, type Part, wordsIn } from "../content.ts";
import type { AssistantMessage, Message, Prompt } from "../request.ts";
import type { ChatState } from "./chat-turn.ts";
import { asWritten } from "./native.ts";
import { effortOf, temperatureOf } from "./provider.ts";

/** Google's word for a call that its model did not make. */
const NO_SIGNATURE = { google: { thought_signature: "skip_thought_signature_validator" } };

export function chatBody(route: Route, prompt: Prompt, maxOutputTokens: number): object {
  const { system, schema, tools } = prompt;
  const openRouter = route.provider === "openrouter";
  const { tool_choice: choice, parallel_tool_calls, ...sampling } = prompt.tuning ?? {};
  const calling = {
    tool_choice: typeof choice === "object" ? { type: "function", function: choice } : choice,
    parallel_tool_calls,
  };
  return asWritten("chat", prompt, {
    model: route.model,
    messages: [...(system ? [{ role: "system", content: system }] : []), ...turnsOf(route, prompt.messages)],
    tools: tools.length > 0 ? tools.map((tool) => ({ type: "function", function: tool })) : undefined,
    response_format: schema && { type: "json_schema", json_schema: { name: "answer", schema } },
    [route.maxTokensField]: maxOutputTokens,
    ...(tools.length > 0 && calling),
    ...sampling,
    temperature: temperatureOf(route, prompt),
    stream: true,
    stream_options: { include_usage: true },
    // OpenRouter would otherwise drop the middle of a prompt that is too long for a small model.
    transforms: openRouter ? [] : undefined,
    plugins: openRouter ? [{ id: "context-compression", enabled: false }] : undefined,
    ...reasoningOf(route, prompt),
  });
}

function reasoningOf(route: Route, prompt: Prompt): object {
  const wanted = effortOf(route, prompt);
  if (wanted === null) return {};
  const effort = wanted === "off" ? "none" : wanted;
  if (route.provider === "openrouter") return { reasoning: { effort } };
  if (route.local || !/^deepseek-(v\d|chat|reasoner)/.test(route.model)) return { reasoning_effort: effort };
  return wanted === "off"
    ? { thinking: { type: "disabled" } }
    : { thinking: { type: "enabled" }, reasoning_effort: effort };
}

const partOf = (part: Part): object =>
  part.type === "text" ? part : { type: "image_url", image_url: { url: dataUrl(part) } };

/** Not every server takes parts, so text alone goes as a string. */
const contentOf = (content: Content): string | object[] =>
  typeof content === "string" || imagesIn(content).length === 0 ? wordsIn(content) : content.map(partOf);

function turnsOf(route: Route, messages: Message[]): object[] {
  const turns: object[] = [];
  /** A tool's message cannot hold images, so they follow the last result as the user's. */
  const shown: Part[] = [];
  messages.forEach((message, at) => {
    if (message.role === "assistant") turns.push(assistantTurn(route, message));
    else if (message.role === "user") turns.push({ role: "user", content: contentOf(message.content) });
    else {
      const images = imagesIn(message.content);
      turns.push({ ...message, content: wordsIn(message.content) });
      if (images.length > 0)
        shown.push({ type: "text", text: `From the result of ${message.tool_call_id}:` }, ...images);
      if (shown.length > 0 && messages[at + 1]?.role !== "tool")
        turns.push({ role: "user", content: shown.splice(0).map(partOf) });
    }
  });
  return turns;
}

function assistantTurn({ quirks }: Route, { content, tool_calls = [], reasoning }: AssistantMessage): object {
  const { reasoning_content, reasoning_details, extra_content } = (reasoning?.data ?? {}) as ChatState;
  const calls = tool_calls.map(({ id, name, arguments: input }, place) => ({
    id,
    type: "function",
    function: { name, arguments: JSON.stringify(input) },
    extra_content:
      extra_content?.[place] ??
      (place === 0 && quirks.includes("needs-signature") ? NO_SIGNATURE : undefined),
  }));
  return {
    role: "assistant",
    content,
    tool_calls: calls.length > 0 ? calls : undefined,
    reasoning_content: reasoning_content ?? (quirks.includes("needs-reasoning-content") ? "" : undefined),
    reasoning_details,
  };
}
