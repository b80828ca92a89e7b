import { methodRoutes } from "../../base/control/route.ts";

export const approvalRoutes = methodRoutes({
  "GET /approvals": ["approvals.list", "read", "List the requests that wait, or all recent ones"],
  "GET /approvals/batched": [
    "approvals.batched",
    "read",
    "Group the waiting requests by agent and capability",
  ],
  "POST /approvals/batch": ["approvals.decide-batch", "approve", "Approve or deny several requests"],
  "GET /approvals/always": ["approvals.standing", "read", "List the standing approvals"],
  "POST /approvals/always/:id/revoke": ["approvals.revoke", "approve", "Withdraw a standing approval"],
  "GET /approvals/:id": ["approvals.show", "read", "Read one request"],
  "GET /approvals/:id/whole": ["approvals.whole", "read", "The whole action of a request that waits"],
  "POST /approvals/:id": ["approvals.decide", "approve", "Approve or deny one request"],

  "GET /broker/grants": ["grants.list", "read", "List the credentials that agents may use"],
  "POST /broker/grants/:agent/:domain/revoke": ["grants.revoke", "admin", "Revoke a grant at once"],
  "POST /broker/grants/:agent/:domain/restore": ["grants.restore", "admin", "Restore a revoked grant"],
});
