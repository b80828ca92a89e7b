import { z } from "zod";
import { toMicroUsd } from "../../../base/common/money.ts";
import { SPEND_LIMITS } from "../../../base/limits/spend.ts";
import { ModelFailure, type Bill } from "../failure.ts";
import type { Message } from "../request.ts";
import { bearer, billOf, tokenCount, type Finish, type ModelEvent, type Provider } from "./provider.ts";
import { fetchEvents, fetchJson } from "./wire.ts";

const text = z.string().nullish();
const cost = z.number().min(0).max(SPEND_LIMITS.maxUsd).nullish().catch(null);
const usage = z.object({ prompt_tokens: tokenCount, completion_tokens: tokenCount, cost }).nullish();
const toolCall = z.object({
  index: z.number().nullish(),
  id: text,
  function: z.object({ name: text, arguments: text }).nullish(),
});
const delta = z.object({ content: text, refusal: text, tool_calls: z.array(toolCall).nullish() }).nullish();
const chunk = z.object({
  choices: z.array(z.object({ delta, message: delta, finish_reason: text })).nullish(),
  system_fingerprint: z.unknown().optional(),
  usage,
});
const embeddings = z.object({
  data: z.array(z.object({ index: z.number().default(0), embedding: z.array(z.number()) })),
  usage,
});

const FINISHES: Record<string, Finish> = { length: "length", content_filter: "refused" };

/** Sees how the server names itself, before any of its answer. True ends the stream there. */
type Leave = (fingerprint: unknown) => Promise<boolean>;

/** OpenAI's chat completions, as OpenAI, OpenRouter and local servers speak them. */
export const openai = {
  async *chat(route, prompt, maxOutputTokens, signal, leave?: Leave): AsyncGenerator<ModelEvent> {
    const { system, schema, tools } = prompt;
    const body = {
      model: route.model,
      messages: [...(system ? [{ role: "system", content: system }] : []), ...prompt.messages.map(turnOf)],
      tools: tools.length > 0 ? tools.map((tool) => ({ type: "function", function: tool })) : undefined,
      response_format: schema && { type: "json_schema", json_schema: { name: "answer", schema } },
      [route.maxTokensField]: maxOutputTokens,
      temperature: route.temperature ?? undefined,
      stream: true,
      stream_options: { include_usage: true },
      // OpenRouter would otherwise drop the middle of a prompt that is too long for a small model.
      transforms: route.provider === "openrouter" ? [] : undefined,
    };
    let finish: Finish | undefined;
    let refused = false;
    let parts = 0;
    let bill: Bill | null = null;
    const call = { route, path: "/chat/completions", headers: bearer(route), body, signal };
    for await (const part of fetchEvents(call, chunk)) {
      if (!part) break;
      if (parts++ === 0 && (await leave?.(part.system_fingerprint))) return;
      // Usage comes after the finish reason, so the stream is read on.
      if (part.usage)
        bill = withCost(billOf(part.usage.prompt_tokens, part.usage.completion_tokens), part.usage.cost);
      const [choice] = part.choices ?? [];
      // A server that cannot stream sends one whole `message`.
      const piece = choice?.delta ?? choice?.message;
      if (piece?.content) yield { type: "text", text: piece.content };
      if (piece?.refusal) refused = true;
      for (const [position, { index, id, function: tool }] of (piece?.tool_calls ?? []).entries()) {
        const json = tool?.arguments ?? "";
        yield {
          type: "tool",
          index: index ?? position,
          id: id ?? undefined,
          name: tool?.name ?? undefined,
          json,
        };
      }
      if (choice?.finish_reason === "error")
        throw new ModelFailure("passing", "the model failed in mid-answer");
      if (choice?.finish_reason) finish = FINISHES[choice.finish_reason] ?? "stop";
    }
    if (finish) yield { type: "done", finish: refused ? "refused" : finish, bill };
  },

  async embed(route, model, input, signal) {
    const call = { route, path: "/embeddings", headers: bearer(route), body: { model, input }, signal };
    const reply = await fetchJson(call, embeddings);
    return {
      vectors: reply.data.sort((a, b) => a.index - b.index).map(({ embedding }) => embedding),
      bill: withCost(billOf(reply.usage?.prompt_tokens, 0), reply.usage?.cost),
    };
  },
} satisfies Provider;

function withCost(bill: Bill | null, usd: number | null | undefined): Bill | null {
  return bill && usd ? { ...bill, microUsd: toMicroUsd(usd) } : bill;
}

function turnOf(message: Message): object {
  if (message.role !== "assistant") return message;
  const calls = message.tool_calls?.map(({ id, name, arguments: input }) => ({
    id,
    type: "function",
    function: { name, arguments: JSON.stringify(input) },
  }));
  return { ...message, tool_calls: calls?.length ? calls : undefined };
}
