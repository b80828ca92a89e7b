import { methodRoutes } from "../../base/control/route.ts";

export const planRoutes = methodRoutes({
  "POST /plans": ["plans.submit", "admin", "Check a plan, and run it as a task", 201],
  "POST /plans/check": ["plans.check", "admin", "Check a plan, and run nothing"],
  "GET /plans/:id": ["plans.get", "read", "A plan's task, with its steps"],
});
