import { z } from "zod";
import type { Route } from "../../config/sections/routes.ts";
import { ModelFailure, NOTHING_BILLED } from "../failure.ts";
import { textOf, withSchemaInPrompt, type Prompt } from "../request.ts";
import { estimateTokens } from "../tokens.ts";
import { formatOf } from "./ollama-format.ts";
import { findModel } from "./ollama-models.ts";
import { bearer, billOf, tokenCount, type Provider } from "./provider.ts";
import { fetchJson, fetchLines } from "./wire.ts";

const toolCall = z.object({
  id: z.string().optional(),
  function: z.object({ name: z.string(), arguments: z.unknown().optional() }),
});
const chunk = z.object({
  message: z.object({ content: z.string().nullish(), tool_calls: z.array(toolCall).nullish() }).optional(),
  done: z.boolean().optional(),
  done_reason: z.string().optional(),
  prompt_eval_count: tokenCount,
  eval_count: tokenCount,
});
const embeddings = z.object({ embeddings: z.array(z.array(z.number())), prompt_eval_count: tokenCount });

export const ollama: Provider = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    const window = await windowOf(route, route.model, signal);
    const grammar = prompt.schema && formatOf(prompt.schema);
    const body = {
      model: route.model,
      // The model is told the rules that the grammar does not hold it to.
      messages: messagesOf(grammar?.whole === false ? withSchemaInPrompt(prompt) : prompt),
      tools:
        prompt.tools.length > 0
          ? prompt.tools.map((tool) => ({ type: "function", function: tool }))
          : undefined,
      format: grammar?.format,
      stream: true,
      // Without these two, Ollama drops part of a long prompt and answers as if it had read it all.
      truncate: false,
      shift: false,
      options: { num_ctx: window, num_predict: maxOutputTokens, temperature: route.temperature ?? undefined },
    };
    let index = 0;
    for await (const part of fetchLines(
      { route, path: "/api/chat", headers: bearer(route), body, signal },
      chunk,
    )) {
      if (part.message?.content) yield { type: "text", text: part.message.content };
      for (const { id, function: call } of part.message?.tool_calls ?? []) {
        yield {
          type: "tool",
          index: index++,
          id,
          name: call.name,
          json: JSON.stringify(call.arguments ?? {}),
        };
      }
      if (!part.done) continue;
      const cut = wasCut(prompt, part.prompt_eval_count ?? 0, window);
      const finish = cut ? "context" : part.done_reason === "length" ? "length" : "stop";
      yield { type: "done", finish, bill: billOf(part.prompt_eval_count, part.eval_count ?? 0) };
    }
  },

  async embed(route, model, input, signal) {
    await windowOf(route, model, signal);
    const body = { model, input, truncate: false };
    const reply = await fetchJson(
      { route, path: "/api/embed", headers: bearer(route), body, signal },
      embeddings,
    );
    return { vectors: reply.embeddings, bill: billOf(reply.prompt_eval_count, 0) };
  },
};

/**
 * The context window to ask for. A loopback address does not prove that a model is local, and a model
 * can be replaced at any time, so this asks the server before every prompt.
 */
async function windowOf(route: Route, name: string, signal: AbortSignal): Promise<number> {
  if (!route.confirmLocal) return route.contextTokens;
  const model = await findModel(route, name, signal);
  if (model?.remote_host || /[:-]cloud$/.test(name)) {
    throw new ModelFailure("forwarded", `Ollama forwards "${name}" to its cloud`, NOTHING_BILLED);
  }
  return Math.min(route.contextTokens, model?.details?.context_length || Infinity);
}

/** Older servers ignore `truncate`. What gives them away is a long prompt read as a full or half window. */
function wasCut(prompt: Prompt, tokensRead: number, window: number): boolean {
  if (tokensRead !== window && tokensRead !== window - 1 && Math.abs(tokensRead - window / 2) > 8)
    return false;
  return estimateTokens(textOf(prompt)) > window * 0.65;
}

function messagesOf({ system, messages }: Prompt): object[] {
  const calls = messages.flatMap((message) => (message.role === "assistant" && message.tool_calls) || []);
  const names = new Map(calls.map(({ id, name }) => [id, name]));
  const turns = messages.map((message) => {
    if (message.role === "tool") return { ...message, tool_name: names.get(message.tool_call_id) };
    if (message.role === "user") return message;
    return { ...message, tool_calls: message.tool_calls?.map(({ id, ...call }) => ({ id, function: call })) };
  });
  return system ? [{ role: "system", content: system }, ...turns] : turns;
}
