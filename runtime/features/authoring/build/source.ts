import { existsSync, statSync } from "node:fs";
import { basename, dirname, extname, join, parse, resolve } from "node:path";
import { AkshiError } from "../../../base/common/errors.ts";
import { isObject } from "../../../base/common/json.ts";
import { parseToml, readConfigText, shown } from "../../../base/config/locate.ts";

export const LANGUAGES = ["typescript", "python", "rust"] as const;
export type Language = (typeof LANGUAGES)[number];

/** An agent's source. */
export interface Source {
  language: Language;
  /** Its main file; for Rust, its `Cargo.toml`. */
  file: string;
  /** Its project's folder. */
  root: string;
}

/** Where a project's main file is looked for. */
const MAIN_FILES = ["Cargo.toml", "app.py", "src/index.ts", "src/index.js", "index.ts", "index.js"];
/** What a project's component is called. */
const COMPONENT = "agent.wasm";
export const RUST_TARGET = "wasm32-wasip1";

/** `named` is a file, or a project's folder. */
export function findSource(named: string): Source {
  const path = resolve(named);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new AkshiError("invalid_argument", `${named} does not exist`);
  if (stats.isDirectory()) {
    const main = MAIN_FILES.find((name) => existsSync(join(path, name)));
    if (main) return findSource(join(path, main));
    throw new AkshiError(
      "invalid_argument",
      `${shown(path)} has none of ${MAIN_FILES.join(", ")}. Name the file to build, or start with \`akshi create agent NAME\`.`,
    );
  }
  const folder = dirname(path);
  const root = basename(folder) === "src" ? dirname(folder) : folder;
  if (/\.[cm]?[jt]s$/.test(path)) return { language: "typescript", file: path, root };
  if (extname(path) === ".py") return { language: "python", file: path, root: folder };
  const manifest = join(root, "Cargo.toml");
  if ((path === manifest || extname(path) === ".rs") && existsSync(manifest))
    return { language: "rust", file: manifest, root };
  throw new AkshiError(
    "invalid_argument",
    `${named} cannot be built: name a .ts, .js or .py file, or a folder with a Cargo.toml`,
  );
}

/** A project's component is in its folder, or where Cargo puts it. A lone file's is here, under its name. */
export function defaultOutput({ language, file, root }: Source): string {
  if (language === "rust") return join(root, "target", RUST_TARGET, "release", `${crateName(file)}.wasm`);
  const isProject = MAIN_FILES.some((name) => join(root, name) === file);
  return isProject ? join(root, COMPONENT) : resolve(`${parse(file).name}.wasm`);
}

function crateName(manifest: string): string {
  const { lib, package: crate } = parseToml(readConfigText(manifest), manifest);
  const [name] = [lib, crate].flatMap((table) => (isObject(table) ? (table.name ?? []) : []));
  if (typeof name !== "string") throw new AkshiError("build_failed", `${shown(manifest)} names no package`);
  return name.replaceAll("-", "_");
}

/** The source that `akshi build` would by default have made this component of, if there is one. */
export function sourceBeside(wasm: string): Source | undefined {
  const { dir, name, base } = parse(wasm);
  const crate = join(dir, "..", "..", "..", "Cargo.toml");
  const candidates = [
    ...[".ts", ".js", ".py"].map((ending) => join(dir, name + ending)),
    ...(base === COMPONENT ? MAIN_FILES.map((main) => join(dir, main)) : []),
    ...(dir.endsWith(join("target", RUST_TARGET, "release")) ? [crate] : []),
  ];
  const file = candidates.find((path) => existsSync(path));
  return file === undefined ? undefined : findSource(file);
}
