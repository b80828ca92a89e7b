/** What follows from the files of wit/: the world that has every interface, and the guest's TypeScript declarations. */
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { generateGuestTypes } from "@bytecodealliance/jco-transpile";
import { format, resolveConfig } from "prettier";
import { installed } from "../../runtime/base/common/install.ts";

const NOTICE = "`npm run docs` makes this from the interfaces in wit/.";

function fullWorld(): string {
  const files = readdirSync(installed("wit"))
    .filter((name) => name !== "full.wit")
    .sort();
  const wit = files.map((name) => readFileSync(installed("wit", name), "utf8")).join("\n");
  const exported = [...wit.matchAll(/^\s*export ([a-z0-9-]+);/gm)].map(([, name]) => name);
  const imports = [...wit.matchAll(/^interface (%?[a-z0-9-]+) \{/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== "host" && !exported.includes(name));
  return `package akshi:runtime@0.1.0;

// ${NOTICE}

/// An agent with every interface, as the SDKs build it. An import grants nothing by itself.
world full-agent {
  include agent;
${imports.map((name) => `  import ${name};\n`).join("")}}
`;
}

async function declarations(world: string, path: string): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "akshi-wit-"));
  try {
    cpSync(installed("wit"), folder, { recursive: true });
    writeFileSync(join(folder, "full.wit"), world);
    const files = await generateGuestTypes(folder, { worldName: "full-agent", name: "full-agent" });
    const modules = Object.entries(files)
      .filter(([name]) => name.includes("interfaces/"))
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, bytes]) => Buffer.from(bytes).toString());
    // QuickJS gives null for an absent option, and StarlingMonkey undefined. Both take either.
    const text = modules
      .join("\n")
      .replaceAll(" | undefined", " | null | undefined")
      .replace(/\?: (.+),$/gm, "?: $1 | null,");
    return await format(`// ${NOTICE}\n\n${text}`, {
      ...(await resolveConfig(installed(path))),
      filepath: path,
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function witFiles(): Promise<Record<string, string>> {
  const [world, path] = [fullWorld(), "sdk/typescript/guest/wit/index.d.ts"];
  return { "wit/full.wit": world, [path]: await declarations(world, path) };
}
