import { z } from "zod";
import type { Route } from "../../../base/config/sections/routes.ts";
import { ModelFailure, NOTHING_BILLED } from "../failure.ts";
import { textOf, withSchemaInPrompt, type Prompt } from "../request.ts";
import { estimateTokens } from "../tokens.ts";
import { formatOf } from "./ollama-format.ts";
import { findModel, lacks, obeysTruncate, trainedWindow } from "./ollama-models.ts";
import { bearer, billOf, tokenCount, type Provider } from "./provider.ts";
import { fetchJson, fetchLines } from "./wire.ts";

const toolCall = z.object({
  id: z.string().optional(),
  function: z.object({ name: z.string(), arguments: z.unknown().optional() }),
});
const chunk = z.object({
  message: z
    .object({
      content: z.string().nullish(),
      thinking: z.string().nullish(),
      tool_calls: z.array(toolCall).nullish(),
    })
    .optional(),
  done: z.boolean().optional(),
  done_reason: z.string().optional(),
  prompt_eval_count: tokenCount,
  eval_count: tokenCount,
});
const embeddings = z.object({ embeddings: z.array(z.array(z.number())), prompt_eval_count: tokenCount });

/** After this many equal tokens in a row, Ollama ends the stream with no last message and no error. */
const MAX_REPEATS = 30;

export const ollama: Required<Provider> = {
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
    const call = { route, path: "/api/chat", headers: bearer(route), body, signal };
    const last = { piece: "", repeats: 0 };
    let index = 0;
    try {
      for await (const part of fetchLines(call, chunk)) {
        if (part.message?.content) yield { type: "text", text: part.message.content };
        for (const { id, function: tool } of part.message?.tool_calls ?? []) {
          yield {
            type: "tool",
            index: index++,
            id,
            name: tool.name,
            json: JSON.stringify(tool.arguments ?? {}),
          };
        }
        const piece = (part.message?.content || part.message?.thinking || "").trim();
        last.repeats = piece === last.piece ? last.repeats + 1 : 1;
        last.piece = piece;
        if (!part.done) continue;
        const bill = billOf(part.prompt_eval_count, part.eval_count ?? 0);
        const finish = part.done_reason === "length" ? "length" : "stop";
        // A full window ends an answer for the same stated reason as the cap does.
        if (finish === "length" && bill && bill.usage.output_tokens < maxOutputTokens) {
          const { input_tokens: read, output_tokens: written } = bill.usage;
          const detail = `the window was full after ${read} tokens of prompt and ${written} of answer`;
          throw new ModelFailure("context", detail, bill);
        }
        if (looksCut(prompt, part.prompt_eval_count ?? 0, window) && !(await obeysTruncate(route, signal)))
          throw new ModelFailure("context", "Ollama read only part of the prompt", bill);
        yield { type: "done", finish, bill };
        return;
      }
    } catch (error) {
      if (!(error instanceof ModelFailure) || error.kind !== "context") throw error;
      throw new ModelFailure("context", `${error.detail}. ${await windowAdvice(route, signal)}`, error.bill);
    }
    if (last.repeats >= MAX_REPEATS) {
      throw new ModelFailure(
        "output",
        "the model kept repeating one token, and Ollama stopped it. Reword the prompt, or use a larger model",
      );
    }
  },

  async embed(route, model, input, signal) {
    await windowOf(route, model, signal);
    // Ollama makes vectors with some chat models, but their nearness says little about meaning.
    if (await lacks(route, model, "embedding", signal)) {
      const detail = `"${model}" is not an embedding model. Set embedding_model to one, such as "nomic-embed-text"`;
      throw new ModelFailure("rejected", detail, NOTHING_BILLED);
    }
    const body = { model, input, truncate: false };
    try {
      const reply = await fetchJson(
        { route, path: "/api/embed", headers: bearer(route), body, signal },
        embeddings,
      );
      return { vectors: reply.embeddings, bill: billOf(reply.prompt_eval_count, 0) };
    } catch (error) {
      if (!(error instanceof ModelFailure) || error.kind !== "context") throw error;
      throw new ModelFailure(
        "context",
        `${error.detail}. Split the text: "${model}" reads each one whole`,
        error.bill,
      );
    }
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

/** Raising `context_tokens` helps only up to the model's own window. */
async function windowAdvice(route: Route, signal: AbortSignal): Promise<string> {
  const { model, contextTokens } = route;
  const trained = (await trainedWindow(route, signal).catch(() => undefined)) ?? Infinity;
  if (trained > contextTokens)
    return `Shorten the prompt, or raise the route's context_tokens from ${contextTokens}`;
  const setting = trained < contextTokens ? ` and set context_tokens = ${trained}` : "";
  return `"${model}" holds at most ${trained} tokens. Shorten the prompt${setting}, or use a model with a larger window`;
}

/** Older servers ignore `truncate`. What gives them away is a long prompt read as a full or half window. */
function looksCut(prompt: Prompt, tokensRead: number, window: number): boolean {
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
