/** A crew as `crewai create crew` writes it: crew.jsonc, and a file for each agent. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { createScanner } from "jsonc-parser";
import * as z from "zod";
import { AkshiError } from "../../../../base/common/errors.ts";
import { parseExactJson } from "../../../../base/common/json.ts";
import { readTextFile } from "../../../../base/common/text.ts";
import { validate } from "../../../../base/common/validate.ts";
import { PACKAGE_LIMITS } from "../../../../base/limits/packages.ts";
import type { Crew, Fields } from "./crew.ts";

const crewFile = z.looseObject({
  agents: z
    .array(z.string().regex(/^[^/\\]+$/, "must be the name of a file in agents/"))
    .max(PACKAGE_LIMITS.maxImported),
  tasks: z.array(z.looseObject({ name: z.string().nullish() })).default([]),
  inputs: z.record(z.string(), z.unknown()).nullish(),
});
const agentFile = z.looseObject({ settings: z.looseObject({}).nullish() });

export const jsonIn = (folder: string, name: string): string | undefined =>
  ["jsonc", "json"].map((ending) => join(folder, `${name}.${ending}`)).find((file) => existsSync(file));

function readJsonc<T>(file: string, schema: z.ZodType<T>): T {
  return validate(
    schema,
    parseExactJson(plainJson(readTextFile(file, PACKAGE_LIMITS.maxDocumentBytes)), file),
    file,
  );
}

/** With blanks for comments and trailing commas, so that an error still has its line. */
function plainJson(text: string): string {
  const scanner = createScanner(text);
  const tokens: string[] = [];
  let comma = -1;
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const token = text.slice(scanner.getTokenOffset(), scanner.getPosition());
    const isBlank = /^(\s|\/[/*])/.test(token);
    if (comma >= 0 && /^[\]}]$/.test(token)) tokens[comma] = " ";
    if (!isBlank) comma = token === "," ? tokens.length : -1;
    tokens.push(isBlank ? token.replace(/[^\n]/g, " ") : token);
  }
  return tokens.join("");
}

export function jsonCrew(file: string): Crew {
  const { agents, tasks, inputs, ...settings } = readJsonc(file, crewFile);
  const folder = join(dirname(file), "agents");
  const crew: Crew = { agents: new Map(), tasks: new Map(), inputs: {}, settings, notes: [] };
  for (const name of agents) {
    const path = jsonIn(folder, name);
    if (!path)
      throw new AkshiError(
        "not_found",
        `${file} lists the agent "${name}", and ${join(folder, name)}.jsonc is missing.`,
      );
    const { settings: own, ...fields } = readJsonc(path, agentFile);
    crew.agents.set(name, { ...own, ...fields });
  }
  tasks.forEach((task: Fields, at) => {
    const name = String(task.name || `task_${at + 1}`);
    crew.tasks.set(crew.tasks.has(name) ? `${name}_${at + 1}` : name, task);
  });
  const defaults = Object.entries(inputs ?? {}).filter(([, value]) => value !== null && value !== "");
  crew.inputs = Object.fromEntries(
    defaults.map(([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)]),
  );
  return crew;
}
