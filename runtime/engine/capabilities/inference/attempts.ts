import { setTimeout as sleep } from "node:timers/promises";
import { AkshiError, toAkshiError, type ErrorCode } from "../../../base/common/errors.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";
import type { Ledger } from "../../../record/spend/ledger.ts";
import { adapted, lessonOf } from "../../../services/inference/adapt.ts";
import type { Verdict } from "../../../services/inference/breaker.ts";
import { barOn, type RoutedAgent } from "../../../services/inference/choose.ts";
import { ModelFailure } from "../../../services/inference/failure.ts";
import type { Attempt, Router } from "../../../services/inference/router.ts";
import { within } from "../../../services/inference/timeout.ts";
import type { Action, Consents, Step } from "../operation.ts";
import { costOn, type Request, requestStep } from "./request-step.ts";
import type { Routed, Work } from "./work.ts";

export interface Context {
  router: Router;
  ledger: Ledger;
  agent: RoutedAgent;
  signal: AbortSignal;
  step: Step;
  /** The routes to which a person has let this prompt go. */
  consents: Consents;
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
  /** An approved payment serves the next try too, for as long as none of it has been spent. */
  readonly #payments: Consents = new Map();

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
        position === 0 &&
        !this.work.begun &&
        maxLatencyMs !== null &&
        queue.slice(1).some((next) => this.#ready(next));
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
        if (FINAL.includes(error.code) || this.work.begun?.()) throw error;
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
    let route = { ...configured, ...router.stateOf(configured).learned };
    let plain = false;
    for (let retries = 0; ;) {
      try {
        const value = await this.#once(route, signal, plain);
        router.stateOf(route).learned = lessonOf(route);
        return value;
      } catch (error) {
        if (!(error instanceof ModelFailure) || this.work.begun?.()) throw error;
        const changed = adapted(route, error, this.work.wishes ?? {});
        if (changed) route = changed;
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
    const request: Request = {
      route,
      plain,
      signal,
      attempt: this.made.length + 1,
      tickSignal: this.context.signal,
    };
    try {
      const bar = barOn(route, router.config, agent);
      if (bar) throw bar;
      const action = this.#judged(requestStep(router, this.work, request), request);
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
      const failure = request.failure?.code === error.code ? request.failure : undefined;
      if (failure?.bill?.usage.input_tokens !== 0) this.#payments.clear();
      report?.(failure?.routeFault ? "down" : failure?.code === "invalid_output" ? "up" : "unknown");
      note(error);
      throw failure
        ? new ModelFailure(failure.kind, error.detail, failure.bill, failure.retryAfterMs)
        : error;
    }
  }

  /** The call was judged as a prompt to its first route. Each later request is judged as a prompt to its own. */
  #judged(request: Action<Routed<T>>, { attempt }: Request): Action<Routed<T>> {
    const { target, cost, facts } = request;
    const paid = { ...request, consents: this.#payments };
    if (attempt === 1) return paid;
    const prompt = {
      permission: "inference.prompt",
      summary: this.work.text,
      consents: this.context.consents,
    } as const;
    if (!cost) return { ...request, ...prompt };
    // No one should be asked about a prompt that the budget would then refuse.
    const refusal = this.#overBudget(cost);
    if (refusal) return { ...paid, resource: { kind: "refused", refusal } };
    // Rules see a paid request as a payment, so the prompt is a step around it.
    return {
      ...prompt,
      target,
      facts,
      effect: "read",
      perform: async (step) => ({ value: await step(paid) }),
    };
  }

  #overBudget(cost: NonNullable<Action["cost"]>): AkshiError | undefined {
    try {
      return void this.context.ledger.check(this.context.agent, cost);
    } catch (error) {
      return toAkshiError(error);
    }
  }

  /** Whether a request to this route would be let through now. It only looks: the gate decides. */
  #ready(route: Route): boolean {
    const { router, ledger, agent } = this.context;
    if (barOn(route, router.config, agent) || router.stateOf(route).breaker.state === "open") return false;
    try {
      const cost = costOn(route, this.work);
      if (cost) ledger.check(agent, cost);
      return !cost || !ledger.simulates(agent);
    } catch {
      return false;
    }
  }
}
