import { AkshiError, DENIALS, type ErrorBody, toAkshiError } from "../../base/common/errors.ts";
import type { RouterConfig } from "../../base/config/sections/router.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { embed } from "./answer.ts";
import { isPaid } from "./choose.ts";
import { type Bill, ModelFailure } from "./failure.ts";
import { type Books, ownRequest } from "./own-request.ts";
import { probe, PROBE, PROBE_TOKENS } from "./probe.ts";
import { within } from "./timeout.ts";
import { mostEmbeddingTokens, mostInputTokens, type Usage } from "./tokens.ts";

export type RouteTest = {
  name: string;
  provider: string;
  model: string;
  status: "ok" | "failed" | "skipped";
  latency_ms: number | null;
  error: ErrorBody | null;
};

export interface Tester {
  router: Pick<RouterConfig, "enabled" | "allowRemote" | "timeoutMs">;
  /** Whether the command's own environment turns the spend kill switch on. */
  spendStopped: boolean;
  operator: string;
  signal: AbortSignal;
}

/** `config-check --test-routes`, for one route. It contacts no route that the node itself may not use. */
export async function testRoute(books: Books, tester: Tester, route: Route): Promise<RouteTest> {
  const { router, operator, signal } = tester;
  const about = { name: route.name, provider: route.provider, model: route.model };
  const late = new ModelFailure(
    "down",
    `no answer within [router] timeout_secs = ${router.timeoutMs / 1000}`,
  );
  let latencyMs = 0;
  const attempt = <T extends { bill: Bill | null }>(
    test: string,
    worstCase: Usage,
    send: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> =>
    ownRequest(books, {
      action: "route.test",
      to: route,
      facts: {
        operator,
        test,
        model: test === "embedding" ? route.embeddingModel : route.model,
        local: route.local,
      },
      worstCase,
      async send() {
        const started = performance.now();
        const result = await within(router.timeoutMs, late, send, signal);
        latencyMs ||= Math.ceil(performance.now() - started);
        return result;
      },
    });
  try {
    assertUsable(tester, route);
    await attempt("prompt", { input_tokens: mostInputTokens(PROBE), output_tokens: PROBE_TOKENS }, (signal) =>
      probe(route, signal),
    );
    if (route.embeddingModel !== null)
      await attempt("embedding", mostEmbeddingTokens(["OK"]), (signal) => embed(route, ["OK"], signal));
    return { ...about, status: "ok", latency_ms: latencyMs, error: null };
  } catch (thrown) {
    if (thrown instanceof ModelFailure && thrown.kind === "forwarded" && route.price)
      return testRoute(books, tester, { ...route, local: false, confirmLocal: false });
    const error = books.redactor.value(toAkshiError(thrown).toJSON());
    return { ...about, status: DENIALS.has(error.code) ? "skipped" : "failed", latency_ms: null, error };
  }
}

function assertUsable({ router, spendStopped }: Tester, route: Route): void {
  if (!router.enabled) throw new AkshiError("policy_denied", "[router] has enabled = false");
  if (!route.local && !router.allowRemote)
    throw new AkshiError("policy_denied", "[router] has enable_remote = false");
  if (spendStopped && isPaid(route)) throw new AkshiError("kill_switch_on", "the spend kill switch is on");
}
