import { AkshiError } from "../../../base/common/errors.ts";
import { NODE_NAME } from "../../../base/config/sections/agent.ts";
import { PACKAGE_LIMITS } from "../../../base/limits/packages.ts";
import type { BatchEntry } from "../../../services/tasks/graph.ts";

/** Another framework's project in our terms. Importers read data only, and run none of its code. */
export interface Imported {
  agents: { name: string; description?: string; goal: string; prompt?: string }[];
  tasks: BatchEntry[];
  /** Whether the project has tasks, whatever became of them. */
  hadTasks?: boolean;
  /** What could not be carried over. */
  notCarried: string[];
}

/** For each of their names, one that is valid for an agent or a task and that no other has. */
export function safeNames(theirs: string[]): (name: string) => string {
  if (theirs.length > PACKAGE_LIMITS.maxImported)
    throw new AkshiError(
      "limit_exceeded",
      `an import may have ${PACKAGE_LIMITS.maxImported} agents, tasks or nodes. Import it in parts.`,
    );
  const taken = new Set([NODE_NAME]);
  const names = new Map<string, string>();
  for (const name of theirs) {
    const base =
      name
        .replace(/[^\w-]+/g, "-")
        .replace(/^[_-]+/, "")
        .slice(0, 56) || "step";
    let ours = base;
    for (let suffix = 2; taken.has(ours.toLowerCase()); suffix++) ours = `${base}-${suffix}`;
    taken.add(ours.toLowerCase());
    names.set(name, ours);
  }
  return (name) => names.get(name) ?? name;
}

/** A task's input: its own text, and then the outputs that it builds on. */
export function withContext(text: string, needs: string[]): string {
  return [text, ...needs.map((name) => `The result of ${name}:\n{{${name}.output}}`)]
    .filter(Boolean)
    .join("\n\n");
}
