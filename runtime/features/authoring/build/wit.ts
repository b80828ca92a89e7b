import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installed } from "../../../base/common/install.ts";

/** The interfaces that an agent may import. */
export function allInterfaces(): string[] {
  const world = readFileSync(installed("wit", "full.wit"), "utf8");
  return ["host", ...new Set([...world.matchAll(/^\s*import ([a-z0-9-]+);/gm)].map(([, name = ""]) => name))];
}

/** The one interface of WASI that JavaScript imports by itself, for `process.env`. */
export const ENVIRONMENT = "wasi:cli/environment@0.2.0";
const ENVIRONMENT_WIT = `package wasi:cli@0.2.0 {
  interface environment {
    get-environment: func() -> list<tuple<string, string>>;
  }
}
`;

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
    const wasi = items.includes(`import ${ENVIRONMENT}`) ? ENVIRONMENT_WIT : "";
    const body = ["include agent", ...items].map((item) => `  ${item};\n`).join("");
    writeFileSync(
      join(witPath, "built.wit"),
      `package akshi:runtime@0.1.0;\nworld built {\n${body}}\n${wasi}`,
    );
    return work({ witPath, world: "built" });
  });
}
