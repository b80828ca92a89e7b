import { bind } from "../../base/control/method.ts";
import type { Feature } from "../../base/feature.ts";
import type { MutationNeeds } from "./mutations.ts";

/** Changing an agent's entry by signed proposals. */
export const mutations: Feature<MutationNeeds> = {
  commands: [{ words: ["mutation"], group: "Ship", load: () => import("./command.ts") }],
  join: async (needs) => ({ methods: bind((await import("./methods.ts")).mutationMethods, needs) }),
};
