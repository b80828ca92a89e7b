import { AkshiError, toAkshiError, type ErrorBody } from "../base/common/errors.ts";
import { Events } from "../base/common/events.ts";
import type { Config } from "../base/config/schema.ts";
import type { Route } from "../base/config/sections/routes.ts";
import { isPaid } from "../services/inference/choose.ts";
import { ModelFailure } from "../services/inference/failure.ts";
import { probe, probeEmbeddings } from "../services/inference/probe.ts";
import { KillSwitches } from "../record/spend/kill-switches.ts";
import type { Globals } from "../base/command/options.ts";
import { withProgress } from "../base/command/output.ts";
import { withDatabase } from "./reach.ts";

export interface RouteTest {
  name: string;
  provider: string;
  model: string;
  status: "ok" | "failed" | "skipped";
  latency_ms: number | null;
  error: ErrorBody | null;
}

/** `config-check --test-routes`. It contacts no route that the node itself may not use. */
export async function testRoutes(options: Globals, { router, env }: Config): Promise<RouteTest[]> {
  const stopped = await withDatabase(options, (database) =>
    new KillSwitches({ database, events: new Events(), env }).isOn("spend"),
  );
  const barOn = (route: Route): AkshiError | undefined => {
    if (!router.enabled) return new AkshiError("policy_denied", "[router] has enabled = false");
    if (!route.local && !router.allowRemote)
      return new AkshiError("policy_denied", "[router] has enable_remote = false");
    return stopped && isPaid(route)
      ? new AkshiError("kill_switch_on", "the spend kill switch is on")
      : undefined;
  };
  const test = async (route: Route): Promise<RouteTest> => {
    const about = { name: route.name, provider: route.provider, model: route.model };
    const bar = barOn(route);
    if (bar) return { ...about, status: "skipped", latency_ms: null, error: bar.toJSON() };
    const started = performance.now();
    try {
      await probe(route, router.timeoutMs);
      const latency_ms = Math.round(performance.now() - started);
      await probeEmbeddings(route, router.timeoutMs);
      return { ...about, status: "ok", latency_ms, error: null };
    } catch (error) {
      if (error instanceof ModelFailure && error.kind === "forwarded" && route.price) {
        return test({ ...route, local: false, confirmLocal: false });
      }
      return { ...about, status: "failed", latency_ms: null, error: toAkshiError(error).toJSON() };
    }
  };
  // Loaded first, so that its start-up does not count as a route's latency.
  await import("undici");
  return withProgress("Testing the routes", Promise.all(router.routes.map(test)));
}

export function formatRouteTests(tests: RouteTest[]): string {
  const lines = tests.map(({ name, provider, model, status, latency_ms, error }) => {
    return `Route "${name}": ${provider}/${model} ${status.toUpperCase()} ${error?.detail ?? `latency=${latency_ms}ms`}`;
  });
  return lines.join("\n") || "There are no routes to test.";
}
