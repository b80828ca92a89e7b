import { setTimeout as sleep } from "node:timers/promises";
import { AkshiError, toAkshiError, type ErrorCode } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import type { Verdict } from "../../../services/inference/breaker.ts";
import { barOn, isPaid, type RoutedAgent } from "../../../services/inference/choose.ts";
import { ModelFailure, type Bill } from "../../../services/inference/failure.ts";
import type { Attempt, Router } from "../../../services/inference/router.ts";
import { within } from "../../../services/inference/timeout.ts";
import { costOf, type Usage } from "../../../services/inference/tokens.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";
import type { Ledger } from "../../../record/spend/ledger.ts";
import { ActionFailure, type Action, type Step } from "../operation.ts";

/** A completion or an embedding, ready to be sent to any route. */
export interface Work<T> {
  facts: JsonObject;
  /** Whether a route that rejects it may accept a plainer form. */
  hasPlainForm: boolean;
  /** Refuses work that no route could do, before anything is sent. */
  prepare?(): Promise<void>;
  modelOn(route: Route): string;
  /** The most that it can use there. Throws if it cannot fit. */
  worstCase(route: Route): Usage;
  send(route: Route, signal: AbortSignal, plain: boolean): Promise<{ value: T; bill: Bill | null }>;
}

export type Routed<T> = T & { route: string; model: string; usage: Usage | null };

export interface Context {
  router: Router;
  ledger: Ledger;
  agent: RoutedAgent;
  signal: AbortSignal;
  step: Step;
}

const FIRST_RETRY_MS = 250;
/** After these, no other route is tried: a person said no, or the node cannot go on. */
const FINAL: ErrorCode[] = [
  "approval_denied",
  "approval_timeout",
  "cancelled",
  "storage_error",
  "internal_error",
];

/** Takes one piece of work down a list of routes. Every request is its own step through the gate. */
export class Attempts<T> {
  readonly made: Attempt[] = [];

  constructor(
    readonly context: Context,
    readonly work: Work<T>,
  ) {}

  async run(routes: Route[]): Promise<Routed<T>> {
    const failures = new Map<string, AkshiError>();
    const queue = [...routes];
    for (const [position, route] of queue.entries()) {
      // Giving up on a slow route helps only if another one could answer.
      const { maxLatencyMs } = this.context.agent.routing;
      const hurried =
        position === 0 && maxLatencyMs !== null && queue.slice(1).some((next) => this.#ready(next));
      try {
        if (!hurried) return await this.#onRoute(route, this.context.signal);
        const slow = new ModelFailure("slow", `no answer within max_latency_ms = ${maxLatencyMs}`);
        return await within(
          maxLatencyMs,
          slow,
          (signal) => this.#onRoute(route, signal),
          this.context.signal,
        );
      } catch (thrown) {
        if (this.context.signal.aborted)
          throw new AkshiError("cancelled", "the tick ended before the model answered");
        const error = toAkshiError(thrown);
        if (FINAL.includes(error.code)) throw error;
        failures.set(route.name, error);
        if (error instanceof ModelFailure && error.kind === "unchecked") break;
        // If every other route fails too, a slow answer is better than none.
        if (error instanceof ModelFailure && error.kind === "slow") queue.push(route);
      }
    }
    const [first] = failures.values();
    const details = [...failures].map(([name, { code, detail }]) =>
      code === first?.code ? `route "${name}": ${detail}` : `route "${name}" (${code}): ${detail}`,
    );
    throw new AkshiError(first?.code ?? "inference_unavailable", details.join("; "));
  }

  async #onRoute(configured: Route, signal: AbortSignal): Promise<Routed<T>> {
    const { router } = this.context;
    let route = configured;
    let plain = false;
    for (let retries = 0; ;) {
      try {
        return await this.#once(route, signal, plain);
      } catch (error) {
        if (!(error instanceof ModelFailure)) throw error;
        if (error.kind === "forwarded") route = { ...route, local: false, confirmLocal: false };
        else if (error.kind === "rejected" && this.work.hasPlainForm && !plain) plain = true;
        else {
          const waitMs = error.retryAfterMs ?? FIRST_RETRY_MS * 2 ** retries * (1 - Math.random() / 4);
          const spent =
            retries++ >= router.config.maxRetries || router.stateOf(route).breaker.state === "open";
          if (error.kind !== "passing" || spent || waitMs > INFERENCE_LIMITS.maxRetryWaitMs) throw error;
          await sleep(waitMs, null, { signal }).catch(() => signal.throwIfAborted());
        }
      }
    }
  }

  async #once(route: Route, signal: AbortSignal, plain: boolean): Promise<Routed<T>> {
    const { router, agent, step } = this.context;
    const started = performance.now();
    const note = (error: AkshiError | null): void => {
      this.made.push({
        route: route.name,
        ms: Math.round(performance.now() - started),
        error: error && error.toJSON(),
      });
    };
    let report: ((verdict: Verdict) => void) | null = null;
    // The gate passes on a failure's code and detail. Its kind is kept here.
    const seen: { failure?: ModelFailure } = {};
    try {
      const bar = barOn(route, router.config, agent);
      if (bar) throw bar;
      const action = this.#action(route, signal, plain, seen);
      report = router.stateOf(route).breaker.admit();
      if (!report) {
        const { failures, resetMs } = router.config.breaker;
        const detail = `its circuit is open: it failed ${failures} times in a row, and is tried again after ${resetMs / 1000} s`;
        throw new AkshiError("inference_unavailable", detail);
      }
      const value = await step(action);
      report("up");
      note(null);
      return value;
    } catch (thrown) {
      const error = toAkshiError(thrown);
      const failure = seen.failure?.code === error.code ? seen.failure : undefined;
      report?.(failure?.routeFault ? "down" : failure?.code === "invalid_output" ? "up" : "unknown");
      note(error);
      throw failure
        ? new ModelFailure(failure.kind, error.detail, failure.bill, failure.retryAfterMs)
        : error;
    }
  }

  #action(
    route: Route,
    parent: AbortSignal,
    plain: boolean,
    seen: { failure?: ModelFailure },
  ): Action<Routed<T>> {
    const { router } = this.context;
    const { timeoutMs } = router.config;
    const { counters } = router.stateOf(route);
    const model = this.work.modelOn(route);
    const late = new ModelFailure("down", `no answer within [router] timeout_secs = ${timeoutMs / 1000}`);
    const account = (bill: Bill | null): number | undefined => {
      counters.input_tokens += bill?.usage.input_tokens ?? 0;
      counters.output_tokens += bill?.usage.output_tokens ?? 0;
      return bill && route.price ? Math.max(costOf(route.price, bill.usage), bill.microUsd ?? 0) : undefined;
    };
    return {
      permission: null,
      target: route.name,
      summary: `send to ${route.provider}/${model} at ${route.baseUrl}`,
      effect: "outside",
      readOnly: true,
      waits: true,
      cost: this.#cost(route),
      facts: {
        ...this.work.facts,
        route: route.name,
        model,
        local: route.local,
        attempt: this.made.length + 1,
      },
      perform: async () => {
        const started = performance.now();
        counters.requests++;
        try {
          const { value, bill } = await within(
            timeoutMs,
            late,
            (signal) => this.work.send(route, signal, plain),
            parent,
          );
          const usage = bill?.usage ?? null;
          return {
            value: { ...value, route: route.name, model, usage },
            facts: { response_hash: digest(JSON.stringify(value)), usage },
            spentMicroUsd: account(bill),
          };
        } catch (error) {
          counters.failures++;
          if (this.context.signal.aborted)
            throw new AkshiError("cancelled", "the tick ended before the model answered");
          if (!(error instanceof ModelFailure)) throw error;
          seen.failure = error;
          const outcome = { facts: { usage: error.bill?.usage ?? null }, spentMicroUsd: account(error.bill) };
          throw new ActionFailure(error.code, error.detail, outcome);
        } finally {
          counters.ms += performance.now() - started;
        }
      },
    };
  }

  #cost(route: Route): Action["cost"] {
    const worstCase = this.work.worstCase(route);
    if (!route.price || !isPaid(route)) return undefined;
    return { rail: "inference", worstCaseMicroUsd: costOf(route.price, worstCase) };
  }

  /** Whether a request to this route would be let through now. It only looks: the gate decides. */
  #ready(route: Route): boolean {
    const { router, ledger, agent } = this.context;
    if (barOn(route, router.config, agent) || router.stateOf(route).breaker.state === "open") return false;
    try {
      const cost = this.#cost(route);
      if (cost) ledger.check(agent, cost);
      return !cost || !ledger.simulates(agent);
    } catch {
      return false;
    }
  }
}
