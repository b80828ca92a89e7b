import { bind } from "../../base/control/method.ts";
import type { Feature } from "../../base/feature.ts";
import type { PackageNeeds } from "./methods.ts";

/** Signed packages, and the registries that hold them. */
export const packages: Feature<PackageNeeds> = {
  commands: [
    { words: ["registry"], group: "Ship", load: () => import("./registry-command.ts") },
    { words: ["install", "rollback"], group: "Ship", load: () => import("./install-command.ts") },
  ],
  join: async (needs) => ({
    methods: bind((await import("./methods.ts")).registryMethods, needs),
    routes: async (app) => (await import("./routes.ts")).registryRoutes(app, needs),
  }),
};
