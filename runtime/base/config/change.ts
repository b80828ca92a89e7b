import type { JsonObject } from "../common/json.ts";

/** A new text for the config file, which the node writes and reloads, or else takes back. */
export interface ConfigChange {
  agent: string;
  /** The hash of the file that the change was worked out from. */
  base: string;
  bytes: Buffer;
  /** These three are for its receipt. */
  action: string;
  target: string;
  facts?: JsonObject;
}
