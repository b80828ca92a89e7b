import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { installed } from "../../../base/common/install.ts";
import type { Language } from "./source.ts";

/** A project's copy of the SDK, for its editor, its tests and Cargo. No registry has to hold it. */
export const VENDOR_FOLDER = ".akshi";

const PARTS: Record<Language, string[]> = {
  typescript: ["sdk/typescript/guest"],
  python: ["sdk/python/akshi_sdk"],
  rust: ["sdk/rust/Cargo.toml", "sdk/rust/src", "wit"],
};

/** The files at or under a path of the installed package, relative to the package. */
export function installedFiles(path: string): string[] {
  if (/\.\w+$/.test(path)) return [path];
  return readdirSync(installed(path), { withFileTypes: true })
    .filter(({ name }) => name !== "__pycache__")
    .flatMap((entry) =>
      entry.isDirectory() ? installedFiles(`${path}/${entry.name}`) : `${path}/${entry.name}`,
    );
}

/** Makes the copy match this release. An equal file is left alone, so that Cargo does not rebuild it. */
export function vendorSdk(root: string, language: Language): void {
  const write = (name: string, content: Buffer): void => {
    const path = join(root, VENDOR_FOLDER, name);
    if (!existsSync(path) || !readFileSync(path).equals(content)) writeAtomically(path, content);
  };
  for (const name of [...PARTS[language], "sdk/typescript/testing"].flatMap(installedFiles))
    write(name, readFileSync(installed(name)));
  write("command", Buffer.from(installed("dist", "akshi.cjs")));
}
