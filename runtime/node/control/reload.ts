import { z } from "zod";
import { reload } from "../reload.ts";
import { method } from "./method.ts";

export const reloadMethods = {
  "agents.reload": method(z.object({ agent: z.string().optional() }), (node, { agent }) =>
    reload(node, agent),
  ),
};
