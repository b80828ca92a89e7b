import type { Feature } from "../../base/feature.ts";
import type { PlanNeeds } from "./plans.ts";

/** Plans: steps that a model drafts or a person saves, checked whole and run as a durable task. */
export const plans: Feature<PlanNeeds> = {
  commands: [{ words: ["do", "plan"], group: "Tasks and tools", load: () => import("./command.ts") }],
  join: async (needs) => (await import("./join.ts")).join(needs),
};
