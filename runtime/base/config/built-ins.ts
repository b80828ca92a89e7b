import type { Permission } from "./permissions.ts";

export interface BuiltIn {
  description: string;
  /** Absent for one that works on tasks, and watches no files. */
  filePattern?: string;
  /** What its job needs. It is granted these unless the entry lists `capabilities`. */
  needs: readonly Permission[];
  /** The folder of its workspace that it writes to. Default: all of it, if it needs to write. */
  output?: string;
  /** It can do nothing without a route. */
  needsModel?: boolean;
}

const TRIAGE: readonly Permission[] = [
  "filesystem.read",
  "database.read",
  "database.write",
  "findings.write",
  "inference.prompt",
];

/** Runs an entry that has neither `wasm` nor `template`. */
export const DECLARATIVE = "declarative";
export const ASSISTANT = "assistant";

/** The agents in `agents/`, by folder. They are ordinary guests, built and compiled with Akshi. */
export const BUILT_INS: Readonly<Record<string, BuiltIn>> = {
  [DECLARATIVE]: {
    description: "Has a model analyse new files",
    filePattern: "*",
    needs: TRIAGE,
    needsModel: true,
  },
  [ASSISTANT]: {
    description: "Answers tasks with a model and the tools that it is granted",
    // prettier-ignore
    needs: ["a2a.receive", "inference.prompt", "database.read", "database.write", "filesystem.read", "http.request", "mcp.call", "mcp.list"],
    needsModel: true,
  },
  "log-monitor": { description: "Groups log lines into findings", filePattern: "*.log", needs: TRIAGE },
  "code-reviewer": {
    description: "Has a model review diffs",
    filePattern: "*.{diff,patch}",
    needs: [...TRIAGE, "filesystem.write"],
    output: "reviews",
    needsModel: true,
  },
  "test-runner": { description: "Triages failed tests", filePattern: "*.{xml,tap,txt}", needs: TRIAGE },
  "research-lead": {
    description: "Turns questions into dossiers with sources",
    filePattern: "*.txt",
    needs: [...TRIAGE, "filesystem.write", "http.request", "mcp.call", "mcp.list"],
  },
};
