import type { Command } from "commander";
import type { Globals } from "../../base/command/options.ts";
import { AkshiError } from "../../base/common/errors.ts";
import type { Config } from "../../base/config/schema.ts";
import { REGISTRY_URL } from "../../base/config/sections/registry.ts";
import { DataFolder } from "../../base/store/layout.ts";
import { LocalRegistry, type Registry } from "./local.ts";
import { NodeRegistry } from "./remote.ts";

export interface RemoteOptions extends Globals {
  remote?: string | true;
  apiTokenEnvVar?: string;
}

export function withRemoteOptions(command: Command): Command {
  return command
    .option("--remote [url]", "another node's address, or oci://HOST/NAMESPACE (default: [registry] url)")
    .option("--api-token-env-var <name>", "the variable that holds the other node's token");
}

/** The registry that the flags name: the node's own unless `--remote` is given. */
export async function chosenRegistry(
  { remote, apiTokenEnvVar: variable }: Pick<RemoteOptions, "remote" | "apiTokenEnvVar">,
  { registry, env, dataDirectory, network }: Config,
): Promise<Registry> {
  if (remote === undefined) return new LocalRegistry(new DataFolder(dataDirectory).registry);
  if (!registry.enabled)
    throw new AkshiError(
      "policy_denied",
      "[registry] has enabled = false. Remove that to use a remote registry.",
    );
  const url = remote === true ? registry.url : remote;
  if (!url || !REGISTRY_URL.test(url) || !URL.canParse(url))
    throw new AkshiError(
      "invalid_argument",
      "--remote needs a node's https:// address or oci://HOST/NAMESPACE, or else [registry] url",
    );
  if (url.startsWith("oci:")) return new (await import("./oci.ts")).OciRegistry(url, env, network);
  if (variable && !env[variable])
    throw new AkshiError("invalid_argument", `the variable ${variable} is not set`);
  // The configured token is for the configured address alone.
  return new NodeRegistry(
    url,
    variable ? env[variable] : url === registry.url ? registry.token : undefined,
    network,
  );
}
