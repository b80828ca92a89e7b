import type { Feature } from "../../base/feature.ts";
import type { ClientNeeds } from "./join.ts";

/** Guarding coding clients: the hook, the MCP proxy, and writing both into their configs. */
export const clients: Feature<ClientNeeds> = {
  commands: [
    { words: ["connect", "trust"], group: "Coding clients", load: () => import("./connect/command.ts") },
    { words: ["proxy"], group: "Coding clients", load: () => import("./proxy/command.ts") },
    { words: ["mcp"], group: "Coding clients", load: () => import("./mcp-command.ts") },
    { words: ["gate"], group: "Coding clients", load: () => import("./hook/command.ts") },
  ],
  join: async (needs) => (await import("./join.ts")).join(needs),
};
