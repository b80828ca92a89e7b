import { AkshiError, DENIALS, type ErrorBody, toAkshiError } from "../../base/common/errors.ts";
import type { RouterConfig } from "../../base/config/sections/router.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { adapted } from "./adapt.ts";
import { ask, embed } from "./answer.ts";
import { isPaid } from "./choose.ts";
import { ModelFailure } from "./failure.ts";
import { type Books, ownRequest } from "./own-request.ts";
import { probe, PROBE, PROBE_TOKENS, TOOL_PROBE, TOOL_PROBE_TOKENS } from "./probe.ts";
import type { Message, Prompt } from "./request.ts";
import { within } from "./timeout.ts";
import { mostEmbeddingTokens, mostUsage } from "./tokens.ts";
import type { Bill, Usage } from "./usage.ts";

export type RouteTest = {
  name: string;
  provider: string;
  model: string;
  status: "ok" | "failed" | "skipped";
  latency_ms: number | null;
  error: ErrorBody | null;
  /** Null if it was not tried. Only `failed` fails the route: many a good model calls no tools. */
  tool_call: {
    status: "ok" | "not_called" | "unsupported" | "skipped" | "failed";
    detail: string | null;
  } | null;
};

export interface Tester {
  router: Pick<RouterConfig, "enabled" | "allowRemote" | "timeoutMs">;
  /** Whether the command's own environment turns the spend kill switch on. */
  spendStopped: boolean;
  operator: string;
  signal: AbortSignal;
}

/** How Ollama, vLLM, llama.cpp and OpenRouter say it. */
const HAS_NO_TOOLS =
  /does not support (tools|function)|enable-auto-tool-choice|requires --jinja|support tool use|tool.{0,12} (is|are) not (supported|enabled)(?!.*responses)/i;

/** `config check --test-routes`, for one route. It contacts no route that the node itself may not use. */
export class RouteTrial {
  #latencyMs: number | null = null;

  constructor(
    private readonly books: Books,
    private readonly tester: Tester,
    private route: Route,
  ) {}

  async run(): Promise<RouteTest> {
    const { name, provider, model, embeddingModel } = this.route;
    let toolCall: RouteTest["tool_call"] = null;
    let error: ErrorBody | null = null;
    try {
      await this.#send("prompt", (route) => mostUsage(route, PROBE, PROBE_TOKENS), probe);
      if (embeddingModel !== null)
        await this.#send(
          "embedding",
          () => mostEmbeddingTokens(["OK"]),
          (route, signal) => embed(route, ["OK"], signal),
        );
      toolCall = { status: "failed", detail: null };
      toolCall = await this.#tryTools();
    } catch (thrown) {
      const { code, detail } = toAkshiError(thrown);
      error = { code, detail: toolCall ? `it answers a prompt, but a tool call fails: ${detail}` : detail };
    }
    const status = !error ? "ok" : DENIALS.has(error.code) ? "skipped" : "failed";
    return this.books.redactor.value({
      name,
      provider,
      model,
      status,
      latency_ms: error ? null : this.#latencyMs,
      error,
      tool_call: toolCall,
    });
  }

  /** Two turns, since it is the second that reasoning models refuse. */
  async #tryTools(): Promise<RouteTest["tool_call"]> {
    try {
      const { value, reasoning } = await this.#ask("tool_call", TOOL_PROBE);
      const { text: content, tool_calls } = value;
      if (tool_calls.length === 0)
        return { status: "not_called", detail: "the model answered without calling the tool" };
      const results = tool_calls.map(({ id }): Message => ({
        role: "tool",
        tool_call_id: id,
        content: "12:00",
      }));
      const messages: Message[] = [
        ...TOOL_PROBE.messages,
        { role: "assistant", content, tool_calls, reasoning },
        ...results,
      ];
      await this.#ask("tool_result", { ...TOOL_PROBE, messages });
      return { status: "ok", detail: null };
    } catch (thrown) {
      const { code, detail } = toAkshiError(thrown);
      if (DENIALS.has(code)) return { status: "skipped", detail };
      if (code === "invalid_output") return { status: "not_called", detail };
      if (HAS_NO_TOOLS.test(detail)) return { status: "unsupported", detail };
      throw thrown;
    }
  }

  #ask(test: string, prompt: Prompt): ReturnType<typeof ask> {
    const maxOutputTokens = Math.min(TOOL_PROBE_TOKENS, this.route.maxOutputTokens);
    // The tool takes any object, so there is nothing to check.
    const check = async () => ({ verdict: "fits" }) as const;
    return this.#send(
      test,
      (route) => mostUsage(route, prompt, maxOutputTokens),
      (route, signal) => ask(route, prompt, { signal, maxOutputTokens, check }),
    );
  }

  /** Adapts to a refusal as an agent's call would. */
  async #send<T extends { bill: Bill | null }>(
    test: string,
    worstCase: (route: Route) => Usage,
    send: (route: Route, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const { route, tester } = this;
    const { timeoutMs } = tester.router;
    assertUsable(tester, route);
    const late = new ModelFailure("down", `no answer within [router] timeout_secs = ${timeoutMs / 1000}`);
    const model = test === "embedding" ? route.embeddingModel : route.model;
    try {
      return await ownRequest(this.books, {
        action: "route.test",
        to: route,
        facts: { operator: tester.operator, test, model, local: route.local },
        worstCase: worstCase(route),
        send: async () => {
          const started = performance.now();
          const result = await within(timeoutMs, late, (signal) => send(route, signal), tester.signal);
          this.#latencyMs ??= Math.round(performance.now() - started);
          return result;
        },
      });
    } catch (error) {
      const changed = adapted(route, error, {});
      if (!changed || (!changed.local && !changed.price)) throw error;
      this.route = changed;
      return this.#send(test, worstCase, send);
    }
  }
}

function assertUsable({ router, spendStopped }: Tester, route: Route): void {
  if (!router.enabled) throw new AkshiError("policy_denied", "[router] has enabled = false");
  if (!route.local && !router.allowRemote)
    throw new AkshiError("policy_denied", "[router] has enable_remote = false");
  if (spendStopped && isPaid(route)) throw new AkshiError("kill_switch_on", "the spend kill switch is on");
}
