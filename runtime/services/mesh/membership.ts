import type { Outbox } from "./outbox.ts";
import type { MeshParts } from "./parts.ts";
import type { Refusals } from "./refusals.ts";
import type { Replica } from "./replica.ts";
import type { Trust } from "./trust.ts";

/** What a node knows of its mesh with no socket open. Links, the listener and discovery work on this. */
export interface Membership {
  readonly parts: MeshParts;
  readonly trust: Trust;
  readonly refusals: Refusals;
  readonly replica: Replica;
  readonly outbox: Outbox;
  log(level: "info" | "warn", message: string): void;
}
