import { z } from "zod";
import { text } from "./keys.ts";

export const REGISTRY_URL = /^(https?|oci):\/\/[^/\s@]+(\/\S*)?$/;

export const registrySchema = z.strictObject({
  url: z
    .string()
    .regex(REGISTRY_URL, "must be a node's https:// address, or oci://HOST/NAMESPACE")
    .optional()
    .describe("The registry that a bare `--remote` means."),
  api_token_env_var: text.describe("The variable that holds that node's token."),
});

export type RegistryConfig = z.infer<typeof registrySchema>;
