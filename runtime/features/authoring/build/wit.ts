import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installed } from "../../../base/common/install.ts";

/** The interfaces that an agent may import. */
export function allInterfaces(): string[] {
  const world = readFileSync(installed("wit", "full.wit"), "utf8");
  return ["host", ...new Set([...world.matchAll(/^\s*import ([a-z0-9-]+);/gm)].map(([, name = ""]) => name))];
}

export const specifierOf = (name: string): string => `akshi:runtime/${name}@0.1.0`;

/** The interfaces that JavaScript or TypeScript text imports. */
export function importedBy(text: string): string[] {
  return [...text.matchAll(/["']akshi:runtime\/([a-z0-9-]+)@/g)].map(([, name = ""]) => name);
}

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "akshi-build-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Lends `work` a copy of wit/ with one more world: `agent`, and `items` such as `import files`. */
export function withWorld<T>(
  items: string[],
  work: (wit: { witPath: string; world: string }) => Promise<T>,
): Promise<T> {
  return inScratchFolder((witPath) => {
    cpSync(installed("wit"), witPath, { recursive: true });
    const body = ["include agent", ...items].map((item) => `  ${item};\n`).join("");
    writeFileSync(join(witPath, "built.wit"), `package akshi:runtime@0.1.0;\nworld built {\n${body}}\n`);
    return work({ witPath, world: "built" });
  });
}
