import { bind } from "../../base/control/method.ts";
import type { Feature } from "../../base/feature.ts";
import type { ChatNeeds } from "./methods.ts";

/** A conversation with an agent that takes tasks. Each message is a task, followed as it runs. */
export const chat: Feature<ChatNeeds> = {
  commands: [{ words: ["chat"], group: "Tasks and tools", load: () => import("./command.ts") }],
  join: async (needs) => ({
    methods: bind((await import("./methods.ts")).chatMethods, needs),
    routes: async (app) => (await import("./routes.ts")).chatRoutes(app),
  }),
};
