import type { Group } from "../../base/control/method.ts";
import { agentMethods } from "./agents.ts";
import { approvalMethods } from "./approvals.ts";
import { auditMethods } from "./audit.ts";
import { brokerMethods } from "./broker.ts";
import { capabilityMethods } from "./capabilities.ts";
import { changeMethods } from "./changes.ts";
import { coreMethods } from "./core.ts";
import { endpointMethods } from "./endpoints.ts";
import { findingMethods } from "./findings.ts";
import { journalMethods } from "./journal.ts";
import { meshMethods } from "./mesh.ts";
import { overviewMethods } from "./overview.ts";
import { reloadMethods } from "./reload.ts";
import { routingMethods } from "./routing.ts";
import { spendMethods } from "./spend.ts";
import { taskMethods } from "./tasks.ts";
import { tokenMethods } from "./tokens.ts";
import { toolMethods } from "./tools.ts";

/** The node's own methods, one line for each area. Features add theirs. */
export const nodeMethods = {
  ...coreMethods,
  ...agentMethods,
  ...overviewMethods,
  ...approvalMethods,
  ...auditMethods,
  ...brokerMethods,
  ...capabilityMethods,
  ...findingMethods,
  ...journalMethods,
  ...meshMethods,
  ...reloadMethods,
  ...endpointMethods,
  ...changeMethods,
  ...routingMethods,
  ...spendMethods,
  ...taskMethods,
  ...tokenMethods,
  ...toolMethods,
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof nodeMethods> {}
}
