import { findConfigFile } from "../../base/config/locate.ts";
import type { Standpoint } from "./door.ts";
import type { Globals } from "../../base/command/options.ts";

export function standpointOf({ config, agent }: Globals & { agent?: string }): Standpoint {
  return {
    config: findConfigFile(config),
    cwd: process.cwd(),
    env: { ...process.env } as Record<string, string>,
    agent,
  };
}
