import type { Command } from "commander";
import type { Globals } from "../base/command/options.ts";
import type { openNode } from "../node/node.ts";

/** What the command line lends to commands, which may lie in a layer that cannot make a node. */
export interface Shell {
  openNode: typeof openNode;
  /** With every command in it. */
  wholeProgram(): Promise<Command>;
}

export const openNodeLazily: typeof openNode = async (config, options) =>
  (await import("../node/node.ts")).openNode(config, options);

export const openPassiveNode: Globals["openPassiveNode"] = async (file) => {
  const [{ loadConfig }, { tryOpenNode }] = await Promise.all([
    import("../base/config/load.ts"),
    import("../node/node.ts"),
  ]);
  return tryOpenNode(loadConfig(file).config, { mode: "passive" });
};
