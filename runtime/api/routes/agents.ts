import { methodRoutes } from "../route.ts";

export const agentRoutes = methodRoutes({
  "GET /status": ["agents.status", "List the agents with their state"],
  "GET /agents": ["agents.status", "The same as /status"],
  "GET /agents/:agent/details": ["agents.describe", "Read an agent's state, limits and grants"],
  "POST /agents/:agent/run": ["agents.run", "Have an agent tick now"],
  "POST /agents/:agent/stop": ["agents.stop", "Stop an agent once its tick has ended"],
  "POST /agents/:agent/start": ["agents.start", "Start a stopped agent"],
  "POST /agents/:agent/reload": ["agents.reload", "Reload an agent's module and entry"],
  "POST /reload": ["agents.reload", "Reload every agent"],

  "GET /routing": ["routing.read", "Read the routes' health and the latest routing decisions"],
  "GET /spend": ["spend.check", "Read spend against budgets"],
  "GET /kill-switches": ["switches.read", "Read the kill switches"],
  "POST /kill-switches/:name": ["switches.set", "Turn a kill switch on or off"],
});
