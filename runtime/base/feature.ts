/** What a folder of `features/` declares in its `index.ts`. Nothing else of it loads until it is needed. */
import type { Command } from "commander";
import type { FastifyInstance } from "fastify";
import type { BoundMethod } from "./control/method.ts";

export interface Feature<Needs = unknown, Shell = unknown> {
  commands?: CommandEntry<Shell>[];
  /** Its half in the node. `Needs` names the parts that it takes. */
  join?: (needs: Needs) => Promise<Joined>;
}

export interface CommandEntry<Shell = unknown> {
  /** The first words that the module answers to. */
  words: string[];
  /** Its heading in `akshi help --all`. */
  group: CommandGroup;
  /** Those of its words that `akshi --help` shows, each with a summary. */
  everyday?: Record<string, string>;
  load(): Promise<{ register: (program: Command, shell: Shell) => void }>;
}

/** In the order of the help. */
export const COMMAND_GROUPS = [
  "Start",
  "Run",
  "Observe",
  "Govern",
  "Write agents",
  "Tasks and tools",
  "Configure",
  "Models and spend",
  "Prove",
  "Ship",
  "Journal and mesh",
  "Coding clients",
] as const;
export type CommandGroup = (typeof COMMAND_GROUPS)[number];

/** The heading of commands that have a newer name. They keep working, and no help shows them. */
export const OLD_SPELLINGS = "Old spellings:";

export interface Joined {
  methods?: Map<string, BoundMethod>;
  routes?(app: FastifyInstance): Promise<void>;
  /** Called when the node starts its agents. `run --once` waits for it. */
  work?(): Promise<unknown>;
  /** Called at the stop, after the agents have stopped. */
  close?(): unknown;
}
