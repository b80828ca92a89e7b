import { readdirSync, readFileSync } from "node:fs";
import { installed } from "../../runtime/base/common/install.ts";
import { markdownTable } from "./table.ts";

const GROUP = /^\/\*\* (.*) \*\/\nexport const (\w+) = \{\n([^]*?)^\}/gm;
const ENTRY = /\/\*\*([^]*?)\*\/\s*(\w+):/g;

/** In the unit that ends the limit's name. */
function shown(name: string, value: unknown): string {
  if (typeof value !== "number") return JSON.stringify(value);
  const largest = (units: [number, string][]): string => {
    const [size, unit] = units.find(([one]) => value % one === 0) ?? [1, ""];
    return `${(value / size).toLocaleString("en-US")} ${unit}`;
  };
  if (/Bytes(Per|$)/.test(name))
    return largest([
      [2 ** 30, "GiB"],
      [2 ** 20, "MiB"],
      [1024, "KiB"],
      [1, "bytes"],
    ]);
  if (name.endsWith("Ms"))
    return largest([
      [86_400_000, "d"],
      [3_600_000, "h"],
      [60_000, "min"],
      [1000, "s"],
      [1, "ms"],
    ]);
  return value.toLocaleString("en-US") + (/Chars(Per|$)/.test(name) ? " characters" : "");
}

export async function limitReference(): Promise<string> {
  const sections: string[] = [];
  for (const file of readdirSync(installed("runtime", "base", "limits")).sort()) {
    const path = installed("runtime", "base", "limits", file);
    const values = (await import(path)) as Record<string, Record<string, unknown>>;
    for (const [, title, group = "", body = ""] of readFileSync(path, "utf8").matchAll(GROUP)) {
      const rows = [...body.matchAll(ENTRY)].map(([, what = "", name = ""]) => [
        what.replace(/\s*\n\s*\*?\s*/g, " ").trim(),
        shown(name, values[group]?.[name]),
      ]);
      sections.push(`## ${title}\n\n${markdownTable(["What", "Limit"], rows)}`);
    }
  }
  return sections.join("\n\n");
}
