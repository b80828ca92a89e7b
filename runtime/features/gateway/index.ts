import type { Feature } from "../../base/feature.ts";
import type { GatewayNeeds } from "./routes.ts";

/** The model gateway on the node's API, for a program that runs outside any sandbox. */
export const gateway: Feature<GatewayNeeds> = {
  join: async (needs) => ({ routes: async (app) => (await import("./routes.ts")).gatewayRoutes(app, needs) }),
};
