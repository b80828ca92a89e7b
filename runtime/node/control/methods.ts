import { agentMethods } from "./agents.ts";
import { approvalMethods } from "./approvals.ts";
import { auditMethods } from "./audit.ts";
import { brokerMethods } from "./broker.ts";
import { capabilityMethods } from "./capabilities.ts";
import { changeMethods } from "./changes.ts";
import { coreMethods } from "./core.ts";
import { doorMethods } from "../../features/clients/methods.ts";
import { endpointMethods } from "./endpoints.ts";
import { findingMethods } from "./findings.ts";
import { journalMethods } from "./journal.ts";
import { meshMethods } from "./mesh.ts";
import type { Method } from "./method.ts";
import { planMethods } from "../../features/plans/methods.ts";
import { registryMethods } from "../../features/packages/methods.ts";
import { overviewMethods } from "./overview.ts";
import { reloadMethods } from "./reload.ts";
import { routingMethods } from "./routing.ts";
import { spendMethods } from "./spend.ts";
import { taskMethods } from "./tasks.ts";
import { tokenMethods } from "./tokens.ts";
import { toolMethods } from "./tools.ts";

/** One line for each area. */
export const methods = {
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
  ...registryMethods,
  ...doorMethods,
  ...planMethods,
  ...routingMethods,
  ...spendMethods,
  ...taskMethods,
  ...tokenMethods,
  ...toolMethods,
};

export type MethodName = keyof typeof methods;
export type ParamsOf<Name extends MethodName> =
  (typeof methods)[Name] extends Method<infer Params> ? Params : never;
export type ResultOf<Name extends MethodName> = Awaited<ReturnType<(typeof methods)[Name]["run"]>>;
