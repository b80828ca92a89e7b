import type { Route } from "../../../base/config/sections/routes.ts";
import type { Content } from "../content.ts";
import type { Message, Prompt } from "../request.ts";
import { narrowed } from "./anthropic-schema.ts";
import { asWritten } from "./native.ts";
import { effortOf, temperatureOf } from "./provider.ts";
import { replay } from "./turn-layout.ts";

/** Models before 4.6 think on a budget of tokens, and later ones at a level of effort. */
const BUDGETED = /claude-(3|(opus|sonnet|haiku)-4(-[015])?([-@]\d{8}|$))/;
const MIN_BUDGET = 1024;
const BUDGET_SHARES = { low: 0.25, medium: 0.5, high: 0.75 };

export function messagesBody(route: Route, prompt: Prompt, maxOutputTokens: number): object {
  const tools = prompt.tools.map(({ parameters, ...tool }) => ({ ...tool, input_schema: parameters }));
  const { thinking, effort } = thinkingOf(route, prompt, maxOutputTokens);
  const format = prompt.schema && { type: "json_schema", schema: narrowed(prompt.schema) };
  const thinks = thinking !== undefined && thinking.type !== "disabled";
  const temperature = thinks ? undefined : temperatureOf(route, prompt);
  const body = asWritten("messages", prompt, {
    model: route.model,
    max_tokens: maxOutputTokens,
    system: prompt.system || undefined,
    messages: turnsOf(prompt.messages),
    tools: tools.length > 0 ? tools : undefined,
    thinking,
    output_config: (format ?? effort) && { format, effort },
    tool_choice: tools.length > 0 ? choiceOf(prompt) : undefined,
    // Its scale ends at 1, where OpenAI's goes on to 2. Newer models refuse it together with `top_p`.
    temperature:
      prompt.tuning?.temperature === undefined ? temperature : temperature && Math.min(1, temperature),
    top_p: thinks || temperature !== undefined ? undefined : prompt.tuning?.top_p,
    stop_sequences: prompt.tuning?.stop,
    stream: true,
  });
  // A client's own budget may not fit the route's cap.
  const { budget_tokens: budget = 0 } = (body.thinking ?? {}) as { budget_tokens?: number };
  return budget < maxOutputTokens ? body : { ...body, thinking };
}

function choiceOf({ tuning = {} }: Prompt): object | undefined {
  const { tool_choice: choice, parallel_tool_calls: parallel } = tuning;
  if (choice === "none") return { type: "none" };
  if (choice === undefined && parallel !== false) return undefined;
  const which =
    typeof choice === "object"
      ? { type: "tool", ...choice }
      : { type: choice === "required" ? "any" : "auto" };
  return { ...which, disable_parallel_tool_use: parallel === false || undefined };
}

function thinkingOf(
  route: Route,
  prompt: Prompt,
  cap: number,
): { thinking?: { type: string; budget_tokens?: number }; effort?: string } {
  const effort = route.quirks.includes("needs-thinking-block") ? "off" : effortOf(route, prompt);
  if (effort === null) return {};
  if (effort === "off") return { thinking: { type: "disabled" } };
  if (!BUDGETED.test(route.model)) return { thinking: { type: "adaptive" }, effort };
  // The budget comes out of the cap, which is what was reserved.
  const budget_tokens = Math.max(MIN_BUDGET, Math.floor(cap * BUDGET_SHARES[effort]));
  return budget_tokens < cap ? { thinking: { type: "enabled", budget_tokens } } : {};
}

/** Another vendor's ids may hold marks that this one refuses. */
const plainId = (id: string): string => id.replace(/[^\w-]/g, "_");

function blocksOf(content: Content): string | object[] {
  if (typeof content === "string") return content;
  return content
    .filter((part) => part.type === "image" || part.text !== "")
    .map((part) =>
      part.type === "text"
        ? part
        : { type: "image", source: { type: "base64", media_type: part.media_type, data: part.data } },
    );
}

function turnsOf(messages: Message[]): object[] {
  const turns: object[] = [];
  /** The results of parallel calls go in one turn. */
  let results: object[] | undefined;
  for (const message of messages) {
    if (message.role === "tool") {
      if (!results) turns.push({ role: "user", content: (results = []) });
      results.push({
        type: "tool_result",
        tool_use_id: plainId(message.tool_call_id),
        content: blocksOf(message.content),
      });
      continue;
    }
    results = undefined;
    const content =
      message.role === "user" || !message.tool_calls?.length
        ? blocksOf(message.content)
        : replay(message, {
            text: (text) => ({ type: "text", text }),
            call: ({ id, name, arguments: input }) => ({ type: "tool_use", id: plainId(id), name, input }),
          });
    turns.push({ role: message.role, content });
  }
  return turns;
}
