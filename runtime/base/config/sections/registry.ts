import * as z from "zod";
import type { Scope } from "../scope.ts";
import { flag, text } from "./keys.ts";

export const REGISTRY_URL = /^(https?|oci):\/\/[^/\s@]+(\/\S*)?$/;

export const registrySchema = z.strictObject({
  url: z
    .string()
    .regex(REGISTRY_URL, "must be a node's https:// address, or oci://HOST/NAMESPACE")
    .optional()
    .describe("The registry that a bare `--remote` means."),
  token: text.describe('That node\'s token, best given as `"${VARIABLE}"`.'),
  enabled: flag.describe("False refuses every remote registry. Default: true."),
  cache_dir: text.meta({ deprecated: true, description: "Has no effect." }),
});

export interface RegistryConfig {
  enabled: boolean;
  url?: string;
  token?: string;
}

export function resolveRegistry(
  { enabled = true, url, token, cache_dir }: z.infer<typeof registrySchema> = {},
  scope: Scope,
): RegistryConfig {
  if (cache_dir)
    scope
      .at("cache_dir")
      .notice(
        "has no effect: a package goes straight to akshi-packages beside this file. You can remove the line.",
      );
  if (token && !url?.startsWith("http"))
    scope
      .at("token")
      .notice(
        "is used only for a node's url. An OCI registry takes AKSHI_REGISTRY_USER and AKSHI_REGISTRY_PASSWORD.",
      );
  return { enabled, url, token };
}
