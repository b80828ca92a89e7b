import { findConfigFile } from "../config/locate.ts";
import type { Standpoint } from "../node/doors/door.ts";
import type { Globals } from "./options.ts";

export function standpointOf({ config, agent }: Globals & { agent?: string }): Standpoint {
  return {
    config: findConfigFile(config),
    cwd: process.cwd(),
    env: { ...process.env } as Record<string, string>,
    agent,
  };
}
