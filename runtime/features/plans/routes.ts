import { methodRoutes } from "../../api/route.ts";

export const planRoutes = methodRoutes({
  "POST /plans": ["plans.submit", "Check a plan, and run it as a task", 201],
  "POST /plans/check": ["plans.check", "Check a plan, and run nothing"],
  "GET /plans/:id": ["plans.get", "A plan's task, with its steps"],
});
