import * as z from "zod";
import type { Route } from "../../../base/config/sections/routes.ts";
import { imagesIn, wordsIn } from "../content.ts";
import { ModelFailure } from "../failure.ts";
import { imagesOf, textOf, withSchemaInPrompt, type Prompt } from "../request.ts";
import { estimateTokens } from "../tokens.ts";
import { billOf, NOTHING_BILLED } from "../usage.ts";
import { formatOf } from "./ollama-format.ts";
import { findModel, lacks, obeysTruncate, trainedWindow } from "./ollama-models.ts";
import {
  bearer,
  effortOf,
  temperatureOf,
  tokenCount,
  type Provider,
  vector,
  withExtras,
} from "./provider.ts";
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
const embeddings = z.object({ embeddings: z.array(vector), prompt_eval_count: tokenCount });

/** After this many equal tokens in a row, Ollama ends the stream with no last message and no error. */
const MAX_REPEATS = 30;

export const ollama: Required<Provider> = {
  async *chat(route, prompt, maxOutputTokens, signal) {
    const window = await windowOf(route, route.model, signal);
    // Some versions leave the images out, and answer all the same.
    if (imagesOf(prompt).length > 0 && (await lacks(route, route.model, "vision", signal)))
      throw new ModelFailure(
        "rejected",
        `"${route.model}" cannot see images. Use a model with vision`,
        NOTHING_BILLED,
      );
    const effort = effortOf(route, prompt);
    const level = route.quirks.includes("no-thinking-levels") || effort;
    const grammar = prompt.schema && formatOf(prompt.schema);
    const { tool_choice: choice, top_p, stop, seed } = prompt.tuning ?? {};
    // Ollama cannot be told which tool to call, only which it has.
    const tools = prompt.tools.filter(({ name }) =>
      typeof choice === "object" ? choice.name === name : choice !== "none",
    );
    const body = {
      model: route.model,
      // The model is told the rules that the grammar does not hold it to.
      messages: messagesOf(grammar?.whole === false ? withSchemaInPrompt(prompt) : prompt),
      tools: tools.length > 0 ? tools.map((tool) => ({ type: "function", function: tool })) : undefined,
      format: grammar?.format,
      think: effort === null ? undefined : effort !== "off" && level,
      stream: true,
      // Without these two, Ollama drops part of a long prompt and answers as if it had read it all.
      truncate: false,
      shift: false,
      options: {
        num_ctx: window,
        num_predict: maxOutputTokens,
        temperature: temperatureOf(route, prompt),
        top_p,
        stop,
        seed,
      },
    };
    const call = { route, path: "/api/chat", headers: bearer(route), body: withExtras(route, body), signal };
    let thinking = "";
    const last = { piece: "", repeats: 0 };
    let index = 0;
    try {
      for await (const part of fetchLines(call, chunk)) {
        thinking += part.message?.thinking ?? "";
        if (part.message?.thinking) yield { type: "reasoning", text: part.message.thinking };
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
        const bill = billOf({ input: part.prompt_eval_count, output: part.eval_count ?? 0 });
        const finish = part.done_reason === "length" ? "length" : "stop";
        // A full window ends an answer for the same stated reason as the cap does.
        if (finish === "length" && bill && bill.usage.output_tokens < maxOutputTokens) {
          const { input_tokens: read, output_tokens: written } = bill.usage;
          const detail = `the window was full after ${read} tokens of prompt and ${written} of answer`;
          throw new ModelFailure("context", detail, bill);
        }
        if (looksCut(prompt, part.prompt_eval_count ?? 0, window) && !(await obeysTruncate(route, signal)))
          throw new ModelFailure(
            "context",
            `this older Ollama read only ${part.prompt_eval_count} tokens of the prompt. Upgrade it`,
            bill,
          );
        yield { type: "done", finish, bill, state: thinking || undefined };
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

  async embed(route, model, input, signal, dimensions) {
    await windowOf(route, model, signal);
    // Ollama makes vectors with some chat models, but their nearness says little about meaning.
    if (await lacks(route, model, "embedding", signal)) {
      const detail = `"${model}" is not an embedding model. Set embedding_model to one, such as "nomic-embed-text"`;
      throw new ModelFailure("rejected", detail, NOTHING_BILLED);
    }
    const body = { model, input, truncate: false, dimensions };
    try {
      const reply = await fetchJson(
        { route, path: "/api/embed", headers: bearer(route), body, signal },
        embeddings,
      );
      return { vectors: reply.embeddings, bill: billOf({ input: reply.prompt_eval_count, output: 0 }) };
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

/** Below this, a count says little: no window is so small, and a guess at a short text is rough. */
const MIN_CUT_TOKENS = 500;

/**
 * Older servers ignore `truncate`, and may run the model in a smaller window than was asked for. What gives them away
 * is a long prompt read as just a window or half of one, or as far less than it must be.
 */
function looksCut(prompt: Prompt, tokensRead: number, window: number): boolean {
  const expected = estimateTokens(textOf(prompt));
  const isAbout = (size: number): boolean => Math.abs(tokensRead - size) <= 8;
  if (tokensRead === window || tokensRead === window - 1 || isAbout(window / 2))
    return expected > window * 0.65;
  if (tokensRead < MIN_CUT_TOKENS) return false;
  return expected > tokensRead * (isAbout(2 ** Math.round(Math.log2(tokensRead))) ? 1.3 : 2);
}

function messagesOf({ system, messages }: Prompt): object[] {
  const calls = messages.flatMap((message) => (message.role === "assistant" && message.tool_calls) || []);
  const names = new Map(calls.map(({ id, name }) => [id, name]));
  const turns = messages.map((message) => {
    if (message.role === "assistant") {
      const tool_calls = message.tool_calls?.map(({ id, ...call }) => ({ id, function: call }));
      return { role: "assistant", content: message.content, thinking: message.reasoning?.data, tool_calls };
    }
    const images = imagesIn(message.content).map(({ data }) => data);
    const tool_name = message.role === "tool" ? names.get(message.tool_call_id) : undefined;
    return {
      ...message,
      content: wordsIn(message.content),
      images: images.length > 0 ? images : undefined,
      tool_name,
    };
  });
  return system ? [{ role: "system", content: system }, ...turns] : turns;
}
