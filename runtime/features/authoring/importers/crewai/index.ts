/** Finds a CrewAI project's files, in either of its layouts. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import * as z from "zod";
import { readDocument } from "../../../../base/common/document.ts";
import { AkshiError } from "../../../../base/common/errors.ts";
import { readTextFile } from "../../../../base/common/text.ts";
import { validate } from "../../../../base/common/validate.ts";
import { PACKAGE_LIMITS } from "../../../../base/limits/packages.ts";
import type { Imported } from "../imported.ts";
import { classicCrew } from "./classic.ts";
import { type Crew, type Fields, fromCrew } from "./crew.ts";
import { jsonCrew, jsonIn } from "./json.ts";
import { type Program, readPython } from "./python.ts";

const entries = z.record(z.string(), z.looseObject({})).nullable();

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();
const inside = (folder: string): string[] =>
  isFolder(folder)
    ? readdirSync(folder)
        .sort()
        .map((name) => join(folder, name))
    : [];
const yamlIn = (folder: string, name: string): string | undefined =>
  ["yaml", "yml"].map((ending) => join(folder, `${name}.${ending}`)).find((file) => existsSync(file));

export function importCrew(path: string, inputs: Record<string, string>): Imported {
  return fromCrew(readCrew(path), inputs);
}

function readCrew(path: string): Crew {
  if (!existsSync(path)) throw new AkshiError("not_found", `${path} does not exist. Name the crew's folder.`);
  const root = isFolder(path) ? path : dirname(path);
  const json = isFolder(path) ? jsonIn(path, "crew") : /\.jsonc?$/i.test(path) && path;
  if (json) return jsonCrew(json);

  const packages = inside(join(root, "src")).filter(isFolder);
  // A flow keeps each of its crews in a folder of its own.
  const homes = [root, ...packages, ...packages.flatMap((one) => inside(join(one, "crews")))];
  const near = [root, join(root, "config")].filter((folder) => yamlIn(folder, "agents"));
  const found =
    near.length > 0
      ? near
      : homes.map((home) => join(home, "config")).filter((folder) => yamlIn(folder, "agents"));
  const [config, another] = found;
  if (another)
    throw new AkshiError(
      "not_found",
      `${path} has more than one agents.yaml. Name one of these folders: ${found.join(", ")}`,
    );
  const beside =
    config && basename(resolve(config)) === "config" ? [config, join(config, "..")] : [config ?? root];
  const program = readCode(config ? beside : [root, ...packages]);
  if (!config && !program.calls.some(({ name }) => name === "Agent"))
    throw new AkshiError(
      "not_found",
      `${path} has no agents.yaml, no crew.jsonc and no Python that makes an Agent. Name the crew's folder.`,
    );

  const read = (name: string): Record<string, Fields> => {
    const file = config && yamlIn(config, name);
    return (file && validate(entries, readDocument(file), file)) || {};
  };
  const crew = classicCrew(read("agents"), read("tasks"), program);
  const taskFile = program.calls.find(({ name }) => name.endsWith("Task"))?.file;
  crew.notes.unshift(
    taskFile
      ? `${taskFile} was read, and not run: its tools, callbacks and other code are not carried over.`
      : "No crew.py makes a Task, so tasks run in the order of tasks.yaml.",
  );
  return crew;
}

function readCode(folders: string[]): Program {
  const program: Program = { calls: [], assignments: [] };
  let room = PACKAGE_LIMITS.maxImportedCodeChars;
  for (const file of folders.flatMap(inside)) {
    if (
      !file.endsWith(".py") ||
      /^test_|_test\.py$/.test(basename(file)) ||
      !existsSync(file) ||
      isFolder(file)
    )
      continue;
    const source = readTextFile(file, PACKAGE_LIMITS.maxDocumentBytes);
    if (!/(Agent|Task|Crew)\s*\(/.test(source)) continue;
    if ((room -= source.length) < 0)
      throw new AkshiError(
        "limit_exceeded",
        `the crew has more than ${PACKAGE_LIMITS.maxImportedCodeChars} characters of Python. Copy its own files to a folder, and import that.`,
      );
    readPython(basename(file), source, program);
  }
  return program;
}
