import { z } from "zod";
import { INFERENCE_LIMITS } from "../../base/limits/inference.ts";
import { method } from "./method.ts";

const limit = z.coerce.number<number>().int().min(1).max(INFERENCE_LIMITS.maxDecisions).default(20);

export const routingMethods = {
  "routing.read": method(z.object({ agent: z.string().optional(), limit }), ({ router }, query) => ({
    routes: router.status(),
    decisions: router.recent(query),
  })),
};
