import * as z from "zod";
import { ModelFailure } from "../failure.ts";
import type { Bill } from "../usage.ts";
import { chatBody } from "./chat-request.ts";
import { ChatTurn, deltaSchema } from "./chat-turn.ts";
import { billFrom, usageSchema } from "./openai-usage.ts";
import { bearer, type Finish, type ModelEvent, type Provider, vector, withExtras } from "./provider.ts";
import { fetchEvents, fetchJson } from "./wire.ts";

const delta = deltaSchema.nullish();
const chunk = z.object({
  choices: z.array(z.object({ delta, message: delta, finish_reason: z.string().nullish() })).nullish(),
  system_fingerprint: z.unknown().optional(),
  usage: usageSchema,
});
const embeddings = z.object({
  data: z.array(z.object({ index: z.number().default(0), embedding: vector })),
  usage: usageSchema,
});

const FINISHES: Record<string, Finish> = {
  length: "length",
  model_length: "context",
  content_filter: "refused",
};

/** Sees how the server names itself, before any of its answer. True ends the stream there. */
type Leave = (fingerprint: unknown) => Promise<boolean>;

/** OpenAI's chat completions, as OpenAI, OpenRouter and local servers speak them. */
export const openai = {
  async *chat(route, prompt, maxOutputTokens, signal, leave?: Leave): AsyncGenerator<ModelEvent> {
    const body = withExtras(route, chatBody(route, prompt, maxOutputTokens));
    const turn = new ChatTurn();
    let finish: Finish | undefined;
    let parts = 0;
    let bill: Bill | null = null;
    const call = { route, path: "/chat/completions", headers: bearer(route), body, signal };
    for await (const part of fetchEvents(call, chunk)) {
      if (!part) break;
      if (parts++ === 0 && (await leave?.(part.system_fingerprint))) return;
      // Usage comes after the finish reason, so the stream is read on. Some servers send it with every chunk.
      bill = billFrom(part.usage) ?? bill;
      const [choice] = part.choices ?? [];
      // A server that cannot stream sends one whole `message`.
      yield* turn.read(choice?.delta ?? choice?.message ?? {});
      if (choice?.finish_reason === "error")
        throw new ModelFailure("passing", "the model failed in mid-answer");
      if (choice?.finish_reason) finish = FINISHES[choice.finish_reason] ?? "stop";
    }
    if (finish) yield { type: "done", finish: turn.refused ? "refused" : finish, bill, state: turn.state };
  },

  async embed(route, model, input, signal, dimensions) {
    const call = {
      route,
      path: "/embeddings",
      headers: bearer(route),
      body: { model, input, dimensions },
      signal,
    };
    const { data, usage } = await fetchJson(call, embeddings);
    return {
      vectors: data.sort((a, b) => a.index - b.index).map(({ embedding }) => embedding),
      bill: billFrom(
        usage && { ...usage, prompt_tokens: usage.prompt_tokens ?? usage.total_tokens, completion_tokens: 0 },
      ),
    };
  },
} satisfies Provider;
