import { bind } from "../../base/control/method.ts";
import type { Joined } from "../../base/feature.ts";
import { planMethods, resumePlans } from "./methods.ts";
import type { PlanNeeds, Planning } from "./plans.ts";

export function join(needs: PlanNeeds): Joined {
  const planning: Planning = { ...needs, running: new Map() };
  return {
    methods: bind(planMethods, planning),
    routes: async (app) => (await import("./routes.ts")).planRoutes(app),
    work: () => resumePlans(planning),
  };
}
