import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import { isPaid } from "../../../services/inference/choose.ts";
import { ModelFailure } from "../../../services/inference/failure.ts";
import type { Router } from "../../../services/inference/router.ts";
import { within } from "../../../services/inference/timeout.ts";
import { type Bill, chargeFor, worstCostOf } from "../../../services/inference/usage.ts";
import { type Action, ActionFailure } from "../operation.ts";
import type { Routed, Work } from "./work.ts";

export interface Request {
  route: Route;
  plain: boolean;
  /** Counted from 1, over all routes. */
  attempt: number;
  signal: AbortSignal;
  /** Of the whole tick, which `signal` follows. */
  tickSignal: AbortSignal;
  /** The gate passes on a failure's code and detail. Its kind is left here. */
  failure?: ModelFailure;
}

/** Throws if the work cannot fit the route. */
export function costOn(route: Route, work: Work<unknown>): Action["cost"] {
  const worstCase = work.worstCase(route);
  if (!route.price || !isPaid(route)) return undefined;
  return { rail: "inference", worstCaseMicroUsd: worstCostOf(route.price, worstCase) };
}

/** One request to one route, as an action for the gate. */
export function requestStep<T>(router: Router, work: Work<T>, request: Request): Action<Routed<T>> {
  const { route, plain, attempt } = request;
  const { timeoutMs } = router.config;
  const { counters } = router.stateOf(route);
  const model = work.modelOn(route);
  const late = new ModelFailure("down", `no answer within [router] timeout_secs = ${timeoutMs / 1000}`);
  const account = (bill: Bill | null): number | undefined => {
    counters.input_tokens += bill?.usage.input_tokens ?? 0;
    counters.output_tokens += bill?.usage.output_tokens ?? 0;
    return bill && route.price ? chargeFor(route.price, bill) : undefined;
  };
  return {
    permission: null,
    target: route.name,
    summary: `send to ${route.provider}/${model} at ${route.baseUrl}`,
    effect: "outside",
    readOnly: true,
    waits: true,
    cost: costOn(route, work),
    facts: { ...work.facts, route: route.name, model, local: route.local, attempt },
    async perform() {
      const started = performance.now();
      counters.requests++;
      try {
        const { value, bill } = await within(
          timeoutMs,
          late,
          (signal) => work.send(route, signal, plain),
          request.signal,
        );
        const usage = bill?.usage ?? null;
        return {
          value: { ...value, route: route.name, model, usage },
          facts: { response_hash: digest(JSON.stringify(value)), usage },
          spentMicroUsd: account(bill),
        };
      } catch (error) {
        counters.failures++;
        if (request.tickSignal.aborted)
          throw new AkshiError("cancelled", "the tick ended before the model answered");
        if (!(error instanceof ModelFailure)) throw error;
        request.failure = error;
        const outcome = { facts: { usage: error.bill?.usage ?? null }, spentMicroUsd: account(error.bill) };
        throw new ActionFailure(error.code, error.detail, outcome);
      } finally {
        counters.ms += performance.now() - started;
      }
    },
  };
}
