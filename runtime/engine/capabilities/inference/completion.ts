import { digest } from "../../../base/common/hash.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import { type Answer, ask, outputRoom } from "../../../services/inference/answer.ts";
import { ModelFailure } from "../../../services/inference/failure.ts";
import { type CompletionRequest, type Prompt, schemasOf } from "../../../services/inference/request.ts";
import type { Router } from "../../../services/inference/router.ts";
import { estimatePromptTokens, mostTextTokens, mostUsage } from "../../../services/inference/tokens.ts";
import type { Bill } from "../../../services/inference/usage.ts";
import type { Schemas } from "../../../services/schemas/schemas.ts";
import type { Work } from "./work.ts";

export type OnText = (piece: string, model: string) => void;

/** A prompt as work for any route. `text` is its `textOf`. */
export function completionWork(
  { router, schemas }: { router: Router; schemas: Schemas },
  { agent: { name: agent }, signal: tickSignal }: { agent: { name: string }; signal: AbortSignal },
  request: CompletionRequest,
  prompt: Prompt,
  text: string,
  onText?: OnText,
): Work<Answer> {
  const relayed = prompt.native !== undefined;
  let begun = false;
  const turn = { owner: agent, signal: tickSignal };
  const promptTokens = estimatePromptTokens(prompt, text);
  const textTokens = mostTextTokens(prompt, text);
  const room = (route: Route): number => outputRoom(route, promptTokens, request.max_output_tokens);
  const recalled = (route: Route): Prompt => router.reasoning.recall(agent, route, prompt);
  const noteOverrun = (route: Route, bill: Bill | null): void => {
    const { output_tokens: used = 0, reasoning_tokens: reasoning = 0 } = bill?.usage ?? {};
    // The next answer may fill the cap and reason as long as this one did.
    if (used > room(route))
      router.overruns.note(agent, route, Math.max(used - room(route), reasoning, bill?.unexplained ?? 0));
  };
  return {
    text,
    facts: { prompt_hash: digest(JSON.stringify(prompt)) },
    hasPlainForm: prompt.schema !== undefined || relayed,
    wishes: { reasoning: prompt.reasoning !== undefined, sampling: relayed },
    begun: onText && (() => begun),
    prepare: relayed ? undefined : () => schemas.assertUsable(schemasOf(prompt), turn),
    modelOn: (route) => route.model,
    worstCase: (route) =>
      mostUsage(route, recalled(route), room(route) + router.overruns.expected(agent, route), textTokens),
    async send(route, signal, plain) {
      try {
        const { value, bill, reasoning } = await ask(route, recalled(route), {
          signal,
          maxOutputTokens: room(route),
          allowPartial: request.allow_partial,
          relayed,
          schemaInPrompt: plain,
          check: (schema, answer) => schemas.check(schema, answer, turn),
          onText(piece) {
            begun = true;
            router.emitText(agent, piece);
            onText?.(piece, route.model);
          },
        });
        noteOverrun(route, bill);
        if (reasoning && value.tool_calls[0])
          router.reasoning.keep(agent, route, prompt, value.tool_calls[0], reasoning);
        return { value, bill };
      } catch (error) {
        if (error instanceof ModelFailure) noteOverrun(route, error.bill);
        throw error;
      }
    },
  };
}
