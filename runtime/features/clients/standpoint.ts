import type { Flags } from "../../base/command/options.ts";
import { findConfigFile } from "../../base/config/locate.ts";
import type { Standpoint } from "./door.ts";

export function standpointOf({ config, agent }: Flags & { agent?: string }): Standpoint {
  return {
    config: findConfigFile(config),
    cwd: process.cwd(),
    env: { ...process.env } as Record<string, string>,
    agent,
  };
}
