/** Projects from a spec, and the manifest by which one can be checked against that spec later. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as z from "zod";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { readDocument } from "../../../base/common/document.ts";
import { digest } from "../../../base/common/hash.ts";
import { validate } from "../../../base/common/validate.ts";
import { ConfigDraft } from "../../../base/config/draft.ts";
import { literally } from "../../../base/config/edit.ts";
import { checkConfig, formatRemark } from "../../../base/config/load.ts";
import { readConfigSource } from "../../../base/config/locate.ts";
import { requestedEntry } from "../../../base/config/requested-entry.ts";
import { draftProject, writeProject } from "./create.ts";
import { LANGUAGES } from "./source.ts";

/** A spec may come from a model, so it can ask for no more than a package can. */
const specSchema = requestedEntry.extend({
  name: z.string(),
  description: z.string().optional(),
  template: z.string().default("blank"),
  language: z.enum(LANGUAGES).default("typescript"),
});

const manifestSchema = z.object({
  type: z.literal("akshi.builder-manifest"),
  version: z.literal(1, "it is from a newer release: upgrade Akshi"),
  spec: specSchema,
  files: z.record(
    z.string().refine((path) => !path.split("/").includes("..")),
    z.string(),
  ),
});

export function generateProject(
  specFile: string,
  folder: string | undefined,
): { directory: string; main: string; manifest: string } {
  const spec = validate(specSchema, readDocument(specFile), specFile);
  const { name, template, language, ...entry } = spec;
  const draft = draftProject({ name, template, language, entry: literally(entry) });
  new ConfigDraft(join(folder ?? name, "runtime.toml")).resolve(draft.files["runtime.toml"]);
  const { directory, main } = writeProject(draft, folder ?? name);
  const files = Object.fromEntries(Object.entries(draft.files).map(([path, text]) => [path, digest(text)]));
  const manifest = join(directory, "manifest.json");
  writeAtomically(
    manifest,
    `${JSON.stringify({ type: "akshi.builder-manifest", version: 1, spec, files }, null, 2)}\n`,
  );
  return { directory, main, manifest };
}

/** What is no longer as it was generated, and any mistake in the project's config. */
export function verifyProject(manifestFile: string): string[] {
  const { files } = validate(manifestSchema, readDocument(manifestFile), manifestFile);
  const problems = Object.entries(files).flatMap(([file, hash]) => {
    const path = join(dirname(manifestFile), file);
    if (!existsSync(path)) return `${file} is missing`;
    return digest(readFileSync(path)) === hash ? [] : `${file} has changed`;
  });
  const config = join(dirname(manifestFile), "runtime.toml");
  const remarks = existsSync(config) ? checkConfig(readConfigSource(config, process.env)).remarks : [];
  return [...problems, ...remarks.filter(({ kind }) => kind === "error").map(formatRemark)];
}
