import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/project.ts";

/** The code blocks of one language in a page of docs/, in order. */
export function blocksIn(page: string, language: string): string[] {
  const text = readFileSync(join(ROOT, "docs", page), "utf8");
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, "gms"))].map((match) => match[1]);
}
