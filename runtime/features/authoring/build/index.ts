import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Source } from "./source.ts";
import { VENDOR_FOLDER, vendorSdk } from "./vendor.ts";

/** Builds an agent with its language's toolchain. */
export async function buildSource(source: Source, signal?: AbortSignal): Promise<Uint8Array> {
  const { root, language } = source;
  if (existsSync(join(root, VENDOR_FOLDER))) vendorSdk(root, language);
  switch (language) {
    case "typescript":
      return (await import("./typescript.ts")).buildTypeScript(source);
    case "python":
      return (await import("./python.ts")).buildPython(source, signal);
    case "rust":
      return (await import("./rust.ts")).buildRust(source, signal);
  }
}
