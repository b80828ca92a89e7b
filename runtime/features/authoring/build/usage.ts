/** Works out which parts of the SDK an agent can reach, so that its component holds and imports no more. */
import { readdirSync, readFileSync } from "node:fs";
import { installed } from "../../../base/common/install.ts";
import { allInterfaces, importedBy } from "./wit.ts";

export const sdkFile = (name = ""): string => installed("sdk", "typescript", "guest", name);

/** Each file of globals/ that is added only when code names what it gives. */
const GLOBALS = {
  "globals/encoding.ts": /\bText(En|De)coder\b/,
  "globals/url.ts": /(\bnew |\binstanceof |\btypeof |\bextends |[=.] ?)URL\b|\bURL\.\w|\bURLSearchParams\b/,
  "globals/crypto.ts": /\b(getRandomValues|randomUUID)\b/,
};
/** Such code can reach a call without naming it. */
const DYNAMIC = /\bnew Function\(|\beval\)?\(|\b(ctx|context)\d*\[/;

export interface Usage {
  interfaces: string[];
  globals: string[];
}

/** `code` is the author's, with their dependencies and without the SDK. `roots` are SDK files that always run. */
export function usageOf(code: string, roots: string[]): Usage {
  const names = readdirSync(sdkFile()).filter(
    (name) => name.endsWith(".ts") && !["index.ts", "context.ts"].includes(name),
  );
  const sources = new Map(names.map((name) => [name, readFileSync(sdkFile(name), "utf8")]));
  const words = new Set(code.match(/[\w$]+/g));
  const reached = new Set(["core.ts", ...roots]);
  for (const [name, text] of sources) if (offeredBy(text).some((word) => words.has(word))) reached.add(name);
  for (const name of reached) {
    const imports = sources.get(name)?.matchAll(/^import (?!type )[^;]*"\.\/([\w-]+\.ts)";/gm) ?? [];
    for (const [, other = ""] of imports) reached.add(other);
  }
  const dynamic = DYNAMIC.test(code);
  const used = [...sources].flatMap(([name, text]) => (dynamic || reached.has(name) ? text : []));
  const all = [code, ...used.map((text) => text.replace(/\/\*[^]*?\*\//g, ""))].join("\n");
  const imported = new Set(importedBy(all));
  return {
    interfaces: allInterfaces().filter((name) => imported.has(name)),
    globals: Object.entries(GLOBALS).flatMap(([file, sign]) => (sign.test(all) ? file : [])),
  };
}

/** The members that an SDK file gives the context, and the classes and functions that it exports. */
function offeredBy(text: string): string[] {
  const objects = [...text.matchAll(/^export const \w+ = \{$(.*?)^\}/gms)].map(([, body]) => body).join("");
  const [, oneLine = ""] = /^export const \w+ = \{ (.*) \};$/m.exec(text) ?? [];
  return [
    ...oneLine.matchAll(/(\w+)/g),
    ...objects.matchAll(/^ {2}\*?(\w+)[:(<,]/gm),
    ...text.matchAll(/^export (?:class|function\*?|const(?! \w+ = \{)) (\w+)/gm),
  ].map(([, name = ""]) => name);
}
