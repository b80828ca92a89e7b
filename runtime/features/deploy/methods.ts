import * as z from "zod";
import type { Config } from "../../base/config/schema.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import { type Group, methodsNeeding } from "../../base/control/method.ts";
import type { Receipts } from "../../record/audit/receipts.ts";

export interface DeployNeeds {
  config: Config;
  receipts: Receipts;
}

const method = methodsNeeding<DeployNeeds>();
const facts = z.record(z.string(), z.union([z.string(), z.array(z.string())]));

export const deployMethods = {
  "deploy.record": method(
    z.object({ action: z.string(), outcome: z.enum(["ok", "error"]), facts }),
    ({ receipts, config }, statement, { operator }) => {
      receipts.append(NODE_NAME, {
        ...statement,
        kind: "operator",
        target: config.name,
        facts: { ...statement.facts, operator },
      });
    },
  ),
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof deployMethods> {}
}
