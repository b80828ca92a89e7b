import { methodRoutes } from "../route.ts";

export const approvalRoutes = methodRoutes({
  "GET /approvals": ["approvals.list", "List the requests that wait, or all recent ones"],
  "GET /approvals/batched": ["approvals.batched", "Group the waiting requests by agent and capability"],
  "POST /approvals/batch": ["approvals.decide-batch", "Approve or deny several requests"],
  "GET /approvals/always": ["approvals.standing", "List the standing approvals"],
  "POST /approvals/always/:id/revoke": ["approvals.revoke", "Withdraw a standing approval"],
  "GET /approvals/:id": ["approvals.show", "Read one request"],
  "POST /approvals/:id": ["approvals.decide", "Approve or deny one request"],

  "GET /broker/grants": ["grants.list", "List the credentials that agents may use"],
  "POST /broker/grants/:agent/:domain/revoke": ["grants.revoke", "Revoke a grant at once"],
  "POST /broker/grants/:agent/:domain/restore": ["grants.restore", "Restore a revoked grant"],
});
