/** They change the config file, so they are for the socket alone. */
import * as z from "zod";
import { type Group, methodsNeeding } from "../../base/control/method.ts";
import type { MutationNeeds } from "./mutations.ts";

const method = methodsNeeding<MutationNeeds>();
const agent = z.string();
const mutations = () => import("./mutations.ts");

export const mutationMethods = {
  "mutation.propose": method(
    z.object({ agent, strategy: z.enum(["tighten", "optimize"]) }),
    async (node, request, client) => (await mutations()).propose(node, request, client),
  ),

  "mutation.apply": method(
    z.object({ proposal: z.unknown(), dry_run: z.boolean() }),
    async (node, { proposal, dry_run }, { operator }) =>
      (await mutations()).apply(node, proposal, dry_run, operator),
  ),

  "mutation.rollback": method(z.object({ agent }), async (node, { agent }, { operator }) =>
    (await mutations()).rollBack(node, agent, operator),
  ),
};

declare module "../../base/control/method.ts" {
  interface Methods extends Group<typeof mutationMethods> {}
}
