import type { Feature } from "../../base/feature.ts";

/** Backing up and restoring a node. */
export const snapshots: Feature = {
  commands: [{ words: ["snapshot"], group: "Prove", load: () => import("./command.ts") }],
};
