import * as z from "zod";
import { isObject } from "../../base/common/json.ts";
import type { Redactor } from "../../base/common/redactor.ts";
import type { Route } from "../../base/config/sections/routes.ts";
import { methodsNeeding } from "../../base/control/method.ts";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { Outbound } from "../../base/network/outbound.ts";
import type { Database } from "../../base/store/database.ts";
import type { Receipts } from "../../record/audit/receipts.ts";
import type { Ledger } from "../../record/spend/ledger.ts";
import { RouteTrial } from "../../services/inference/route-test.ts";
import type { Router } from "../../services/inference/router.ts";

interface Needs {
  router: Router;
  database: Database;
  receipts: Receipts;
  ledger: Ledger;
  redactor: Redactor;
}

const method = methodsNeeding<Needs>();

const limit = z.coerce.number<number>().int().min(1).max(INFERENCE_LIMITS.maxDecisions).default(20);

export const routingMethods = {
  "routing.read": method(z.object({ agent: z.string().optional(), limit }), ({ router }, query) => ({
    routes: router.status(),
    decisions: router.recent(query),
  })),

  /** The routes have been resolved by the command, so no HTTP route may offer this. */
  "routing.test": method(
    z.object({
      routes: z.array(z.custom<Route>(isObject)).max(INFERENCE_LIMITS.maxRoutes),
      router: z.object({ enabled: z.boolean(), allowRemote: z.boolean(), timeoutMs: z.number() }),
      spendStopped: z.boolean(),
    }),
    async (node, { routes, ...settings }, { operator, signal }) => {
      // Loaded first, so that its start-up does not count as a route's latency.
      await import("undici");
      return Promise.all(
        routes.map((route) =>
          new RouteTrial(
            node,
            { ...settings, operator, signal },
            { ...route, network: new Outbound(route.network.settings) },
          ).run(),
        ),
      );
    },
  ),
};
