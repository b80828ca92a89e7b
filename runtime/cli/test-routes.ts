import type { Globals } from "../base/command/options.ts";
import { withProgress } from "../base/command/output.ts";
import { askNode } from "../base/command/reach.ts";
import { Events } from "../base/common/events.ts";
import type { Config } from "../base/config/schema.ts";
import { Database } from "../base/store/database.ts";
import { KillSwitches } from "../record/spend/kill-switches.ts";
import type { RouteTest } from "../services/inference/route-test.ts";

/** `config check --test-routes`. The node keeps the books, but the routes are the file's, which may be newer than its own. */
export function testRoutes(options: Globals, { router, env }: Config): Promise<RouteTest[]> {
  const { routes, enabled, allowRemote, timeoutMs } = router;
  const ownSwitches = new KillSwitches({ database: new Database(":memory:"), events: new Events(), env });
  const request = {
    routes,
    router: { enabled, allowRemote, timeoutMs },
    spendStopped: ownSwitches.isOn("spend"),
  };
  return withProgress("Testing the routes", askNode(options, "routing.test", request));
}

export function formatRouteTests(tests: RouteTest[]): string {
  const lines = tests.map(({ name, provider, model, status, latency_ms, error }) => {
    return `Route "${name}": ${provider}/${model} ${status.toUpperCase()} ${error?.detail ?? `latency=${latency_ms}ms`}`;
  });
  const tools = tests.flatMap(({ name, tool_call: call }) =>
    call
      ? `Tool call on "${name}": ${call.status.toUpperCase().replace("_", " ")}${call.detail ? ` (${call.detail})` : ""}`
      : [],
  );
  return [...lines, ...tools].join("\n") || "There are no routes to test.";
}
