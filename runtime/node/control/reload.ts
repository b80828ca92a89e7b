import * as z from "zod";
import { methodsNeeding } from "../../base/control/method.ts";
import type { Reload } from "../reload.ts";

interface Needs {
  reload(agent?: string): Promise<Reload>;
}

const method = methodsNeeding<Needs>();

export const reloadMethods = {
  "agents.reload": method(z.object({ agent: z.string().optional() }), (node, { agent }) =>
    node.reload(agent),
  ),
};
