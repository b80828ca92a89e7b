import { methodRoutes } from "../../base/control/route.ts";

export const agentRoutes = methodRoutes({
  "GET /status": ["agents.status", "read", "List the agents with their state"],
  "GET /agents": ["agents.status", "read", "The same as /status"],
  "GET /agents/:agent/details": ["agents.describe", "read", "Read an agent's state, limits and grants"],
  "POST /agents/:agent/run": ["agents.run", "admin", "Have an agent tick now"],
  "POST /agents/:agent/stop": ["agents.stop", "admin", "Stop an agent once its tick has ended"],
  "POST /agents/:agent/start": ["agents.start", "admin", "Start a stopped agent"],
  "POST /agents/:agent/reload": ["agents.reload", "admin", "Reload an agent's module and entry"],
  "POST /reload": ["agents.reload", "admin", "Reload every agent"],

  "GET /routing": ["routing.read", "read", "Read the routes' health and the latest routing decisions"],
  "GET /spend": ["spend.check", "read", "Read spend against budgets"],
  "GET /kill-switches": ["switches.read", "read", "Read the kill switches"],
  "POST /kill-switches/:name": ["switches.set", "admin", "Turn a kill switch on or off"],
});
