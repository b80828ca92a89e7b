import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join, posix, relative, resolve, sep } from "node:path";
import { stringify } from "smol-toml";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { installed } from "../../../base/common/install.ts";
import { validate } from "../../../base/common/validate.ts";
import { agentSchema, NODE_NAME } from "../../../base/config/sections/agent.ts";
import { type Language, RUST_TARGET } from "./source.ts";
import { templateNamed } from "./templates.ts";
import { installedFiles, VENDOR_FOLDER, vendorSdk } from "./vendor.ts";

export interface ProjectSpec {
  name: string;
  template: string;
  language: Language;
  /** Keys that replace those of the template's entry. */
  entry?: Record<string, unknown>;
}

/** A project that has not been written yet. */
export interface ProjectDraft {
  language: Language;
  /** By path within the project. */
  files: Record<string, string>;
  main: string;
  workspace?: string;
  /** The `[[agents]]` entry for a config from which the project is at `folder`. */
  entryFor(folder: string): string;
}

const MAIN: Record<Language, string> = { typescript: "src/index.ts", python: "app.py", rust: "src/lib.rs" };
const NO_CRATE_NAME = /^\d|^(akshi_sdk|build|deps|examples|incremental)$/;
/** Grants that a template needs in some languages only. */
const NEEDED_IF: Record<string, RegExp> = {
  "inference.prompt": /\.(complete|infer)\b/,
  "database.read": /\.db_?query/i,
  "database.write": /\.db_?exec/i,
};
const read = (path: string): string => readFileSync(installed(path), "utf8");
const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** Works out a project's files, and touches no disk of the user's. */
export function draftProject({ name, language, ...spec }: ProjectSpec): ProjectDraft {
  validate(agentSchema.shape.name, name, "the agent's name");
  if (name.toLowerCase() === NODE_NAME)
    throw new AkshiError("invalid_argument", `"${name}" is the name of the node's own log. Choose another.`);
  const template = templateNamed(spec.template);
  const crate = name.toLowerCase().replace(/\W/g, "_").replace(NO_CRATE_NAME, "agent_$&");
  const wasm = language === "rust" ? `target/${RUST_TARGET}/release/${crate}.wasm` : "agent.wasm";
  const sources = sourcesOf(template.name, language);
  const entryFor = (folder: string): string => {
    const place = (path: string): string => posix.join(folder, path);
    const entry = template.entry(place);
    const code = Object.values(sources).join();
    const capabilities = (entry.capabilities as string[]).filter((one) => NEEDED_IF[one]?.test(code) ?? true);
    return stringify({ agents: [{ name, wasm: place(wasm), ...entry, capabilities, ...spec.entry }] });
  };
  const files = {
    ...sources,
    ...settingsOf(language, crate),
    "runtime.toml": entryFor("."),
    "test/agent.test.ts": read(`sdk/templates/tests/${template.name}.ts`),
    "package.json": json({
      private: true,
      type: "module",
      scripts: { test: "akshi build && vitest run" },
      devDependencies: { vitest: "^4.1.0" },
    }),
    // The first test also compiles the component.
    "vitest.config.js": "export default { test: { testTimeout: 120_000 } };\n",
    ".gitignore": [
      "*.wasm",
      ".env",
      ".venv/",
      "__pycache__/",
      "akshi-data/",
      "node_modules/",
      "target/",
      "",
    ].join("\n"),
    // The folder is kept and its content is not: `akshi build` fills it.
    [`${VENDOR_FOLDER}/.gitignore`]: "*\n!.gitignore\n",
    "README.md": readme(name, template.description, MAIN[language]),
  };
  return { language, files, main: MAIN[language], workspace: template.workspace, entryFor };
}

/** Refuses a folder that holds anything. The entry is for a config in the working folder. */
export function writeProject(
  draft: ProjectDraft,
  folder: string,
): { directory: string; main: string; entry: string } {
  const directory = resolve(folder);
  if (existsSync(directory) && (!statSync(directory).isDirectory() || readdirSync(directory).length > 0))
    throw new AkshiError(
      "conflict",
      `${folder} exists and is not an empty folder. Name another with --output-dir.`,
    );
  for (const [path, text] of Object.entries(draft.files)) writeAtomically(join(directory, path), text);
  if (draft.workspace) mkdirSync(join(directory, draft.workspace));
  vendorSdk(directory, draft.language);
  const entry = draft.entryFor(relative(".", directory).replaceAll(sep, "/"));
  return { directory, main: join(directory, draft.main), entry };
}

function sourcesOf(template: string, language: Language): Record<string, string> {
  if (language === "typescript" && existsSync(installed("agents", template))) return builtInSources(template);
  const ending = posix.extname(MAIN[language]);
  const main = read(`sdk/templates/${language}/${template}${ending}`);
  const helper = posix.join(posix.dirname(MAIN[language]), `workspace${ending}`);
  return {
    [MAIN[language]]: main,
    ...(main.includes("next_file") && { [helper]: read(`sdk/templates/${language}/workspace${ending}`) }),
  };
}

/** A built-in's own files, and those beside its folder that they import. */
function builtInSources(name: string): Record<string, string> {
  const files: Record<string, string> = {};
  for (const path of installedFiles(`agents/${name}`).filter((one) => one.endsWith(".ts"))) {
    files[`src/${basename(path)}`] = read(path).replace(/from "\.\.\/([\w-]+\.ts)"/g, (_, shared: string) => {
      files[`src/shared/${shared}`] = read(`agents/${shared}`);
      return `from "./shared/${shared}"`;
    });
  }
  return files;
}

/** What points the language's own tools at the project's copy of the SDK. */
function settingsOf(language: Language, crate: string): Record<string, string> {
  const sdk = `./${VENDOR_FOLDER}/sdk/${language}`;
  if (language === "python")
    return {
      "pyproject.toml": stringify({ tool: { mypy: { mypy_path: sdk }, pyright: { extraPaths: [sdk] } } }),
    };
  if (language === "rust") {
    const manifest = {
      package: { name: crate, version: "0.1.0", edition: "2021", publish: false },
      lib: { "crate-type": ["cdylib"] },
      dependencies: { "akshi-sdk": { path: sdk } },
      profile: { release: { strip: true } },
      workspace: {},
    };
    return { "Cargo.toml": stringify(manifest) };
  }
  const compilerOptions = {
    target: "ES2023",
    module: "NodeNext",
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    paths: { "akshi-sdk": [`${sdk}/guest/index.ts`] },
  };
  return { "tsconfig.json": json({ compilerOptions, include: ["src", `${sdk}/guest/wit`] }) };
}

function readme(name: string, description: string, main: string): string {
  return `# ${name}

An Akshi agent. ${description} Its code is in \`${main}\`, and its grants are in \`runtime.toml\`.

| Command | Does |
|---|---|
| \`akshi build\` | Builds the component |
| \`akshi run --once\` | Works through what there is to do |
| \`akshi run --watch\` | Rebuilds and reloads on each save |
| \`npm install && npm test\` | Runs the component against scripted replies |
`;
}
