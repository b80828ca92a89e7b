import { loadConfig } from "../runtime/base/config/load.ts";
import { type Node, openNode } from "../runtime/node/node.ts";
import { onCleanUp, Project } from "../test/support/project.ts";

/** A node inside the benchmark's own process, whose agents tick only when asked. */
export async function nodeWith(config: string): Promise<{ node: Node["parts"]; project: Project }> {
  const project = new Project({ "runtime.toml": config });
  const node = await openNode(loadConfig(project.path("runtime.toml"), project.env).config, {
    mode: "passive",
  });
  onCleanUp(node.stop);
  return { node: node.parts, project };
}
