import type { Feature } from "../../base/feature.ts";
import type { RehearsalShell } from "./test-kit/rehearsal.ts";
import type { WatchNeeds } from "./watch/watch.ts";

/** Creating, building, importing, watching and testing agents. */
export const authoring: Feature<WatchNeeds & { options: { watch?: boolean } }, RehearsalShell> = {
  commands: [
    {
      words: ["create", "rehearse"],
      group: "Write agents",
      everyday: { create: "Start an agent's project from a template" },
      load: () => import("./build/create-command.ts"),
    },
    {
      words: ["build"],
      group: "Write agents",
      everyday: { build: "Build an agent's source into a component" },
      load: () => import("./build/command.ts"),
    },
    { words: ["builder"], group: "Write agents", load: () => import("./build/builder-command.ts") },
    { words: ["import"], group: "Write agents", load: () => import("./importers/command.ts") },
  ],
  join: async (needs) =>
    needs.options.watch ? { work: async () => (await import("./watch/watch.ts")).watchNode(needs) } : {},
};

export const loadImporters = (): Promise<typeof import("./importers/command.ts")> =>
  import("./importers/command.ts");
