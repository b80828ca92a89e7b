import { loadConfig } from "../config/load.ts";
import { defaultConfigFile } from "../config/locate.ts";
import type { Config } from "../config/schema.ts";
import type { Globals } from "./options.ts";

/** For a command that also works outside a project. A config that is there but broken is still an error. */
export function optionalConfig({ config }: Globals): Config | undefined {
  return config === undefined && defaultConfigFile() === undefined ? undefined : loadConfig(config).config;
}
