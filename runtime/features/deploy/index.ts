import { bind } from "../../base/control/method.ts";
import type { Feature } from "../../base/feature.ts";
import type { DeployNeeds } from "./methods.ts";

/** Sending modules and configs to another node over ssh. */
export const deploy: Feature<DeployNeeds> = {
  commands: [
    {
      words: ["deploy", "update-config", "deploy-receive"],
      group: "Ship",
      load: () => import("./command.ts"),
    },
  ],
  join: async (needs) => ({ methods: bind((await import("./methods.ts")).deployMethods, needs) }),
};
