import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import { type Group, methodsNeeding } from "../../base/control/method.ts";
import { PLAN, type Task, type TaskRow, toTask } from "../../services/tasks/task.ts";
import type { Planning } from "./plans.ts";
import { PlanProgress, type StepRecord } from "./progress.ts";
import { planRequest } from "./request.ts";

const method = methodsNeeding<Planning>();
const byId = z.object({ id: z.string() });

export type PlanTask = Task & { steps: StepRecord[] };

const plans = () => import("./plans.ts");

function planTask({ tasks }: Planning, id: string): TaskRow {
  const row = tasks.store.get(id);
  if (row.remote !== PLAN) throw new AkshiError("not_found", `task ${id} is not a plan`);
  return row;
}

const withSteps = ({ database }: Planning, row: TaskRow): PlanTask => ({
  ...toTask(row),
  steps: new PlanProgress(database).of(row.id),
});

/** Goes on with the plans that an earlier node left unfinished. */
export async function resumePlans(node: Planning): Promise<void> {
  const unfinished = node.tasks.store.select("ended IS NULL AND remote = ?", PLAN);
  await Promise.all(unfinished.map(async (row) => (await plans()).ensureRunning(node, row)));
}

export const planMethods = {
  "plans.draft": method(
    z.object({ agent: z.string(), goal: z.string().min(1) }),
    async (node, { agent, goal }, client) => (await plans()).draft(node, agent, goal, client),
  ),

  "plans.check": method(planRequest, async (node, request, client) => {
    const { agent, plan, inputs } = await (await plans()).check(node, request, client, true);
    const open = Object.keys(plan.inputs ?? {}).filter((name) => !Object.hasOwn(inputs, name));
    return { valid: true, agent: agent.name, steps: plan.steps.length, open_inputs: open };
  }),

  "plans.submit": method(planRequest, async (node, request, client) =>
    toTask(await (await plans()).submit(node, request, client)),
  ),

  "plans.get": method(byId, (node, { id }) => withSteps(node, planTask(node, id))),

  "plans.wait": method(byId, async (node, { id }) => {
    await (await plans()).ensureRunning(node, planTask(node, id));
    return withSteps(node, planTask(node, id));
  }),
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof planMethods> {}
}
