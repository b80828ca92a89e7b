/** Finds and reads the config without validating it, which is all that most commands need. */
import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import { AkshiError, toAkshiError } from "../common/errors.ts";
import { isObject } from "../common/json.ts";
import { decodeText, isGuessedScript, readUserFile } from "../common/text.ts";
import { DOOR_LIMITS } from "../limits/doors.ts";
import { CONFIG_LIMITS } from "../limits/node.ts";
import { parseEnvFile } from "./env-file.ts";
import { type ConfigFile, Layers, type Origin } from "./layers.ts";
import { lineFinder } from "./positions.ts";
import { chooseProfile, PROFILE_KEYS } from "./profiles.ts";
import { type Environment, type KeyPath, Scope } from "./scope.ts";
import { substitute } from "./substitute.ts";

const FILE_NAMES = ["runtime.toml", "config.toml"];

export interface ConfigSource {
  file: string;
  /** The file, those that it extends, and `.env`. */
  files: ConfigFile[];
  profile?: string;
  /** All of them merged, with the profile on top. */
  table: Record<string, unknown>;
  originOf(path: KeyPath): Origin;
  /** By file. Each is made when a remark first needs a line. */
  lineFinders: Map<string, ReturnType<typeof lineFinder>>;
  scope: Scope;
}

/** The config file in the working folder, if there is one. */
export function defaultConfigFile(): string | undefined {
  return FILE_NAMES.map((name) => resolve(name)).find((path) => existsSync(path));
}

/** `named` is the value of `--config`. */
export function findConfigFile(named: string | undefined): string {
  const file = named === undefined ? defaultConfigFile() : resolve(named);
  if (file !== undefined) return file;
  throw new AkshiError(
    "invalid_config",
    "there is no runtime.toml here. Name one with --config, or make one with `akshi init`.",
  );
}

/** A path as short as it can be shown. */
export function shown(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith("..") || near === "" ? path : near;
}

/** `text` stands in for the file's content, to try an edit before saving it. */
export function readConfigSource(
  file: string,
  processEnv: Environment,
  text = readConfigText(file),
  cwd = process.cwd(),
): ConfigSource {
  const envFile = join(dirname(file), ".env");
  const dotEnv = existsSync(envFile) ? [{ file: envFile, text: readConfigText(envFile) }] : [];
  const scope = new Scope(dirname(file), {
    ...parseEnvFile(dotEnv[0]?.text ?? "", shown(envFile)),
    ...processEnv,
  });
  const layers = new Layers();
  const files: ConfigFile[] = [];
  addWithBases({ file, text }, layers, files, []);
  const originOf = (path: KeyPath): Origin => layers.originOf(path) ?? { file, text, path };

  const { profiles } = layers.table;
  const profile = chooseProfile(profiles, scope, cwd);
  const overlay = profile !== undefined && isObject(profiles) ? profiles[profile] : undefined;
  for (const [key, value] of Object.entries(isObject(overlay) ? overlay : {}).filter(
    ([one]) => !PROFILE_KEYS.includes(one),
  )) {
    const origin = originOf(["profiles", profile ?? "", key]);
    if (key === "extends" || key === "profiles")
      scope.at(...origin.path).error("cannot stand in a profile. Move it to the top of the file.");
    else layers.add({ [key]: structuredClone(value) }, { ...origin, path: origin.path.slice(0, -1) });
  }
  return {
    file,
    files: [...files, ...dotEnv],
    profile,
    table: layers.table,
    originOf,
    lineFinders: new Map(),
    scope,
  };
}

/** `above` are the files that led here. One that several extend is read once. */
function addWithBases(source: ConfigFile, layers: Layers, files: ConfigFile[], above: string[]): void {
  const table = parseToml(source.text, source.file);
  for (const written of [table.extends ?? []].flat().filter((one) => typeof one === "string")) {
    const file = new Scope(dirname(source.file), {}).resolvePath(written);
    if ([...above, source.file].includes(file))
      throw new AkshiError(
        "invalid_config",
        `${shown(source.file)}: extends: ${written} leads back to this file`,
      );
    // Those that are read, those that wait for their bases, this file, and the one that it names.
    const count = files.length + above.length + 2;
    if (count > DOOR_LIMITS.maxConfigFiles)
      throw new AkshiError(
        "invalid_config",
        `${shown(source.file)}: extends: a config may have ${DOOR_LIMITS.maxConfigFiles} files. Merge some.`,
      );
    if (!files.some((one) => one.file === file))
      addWithBases({ file, text: readConfigText(file) }, layers, files, [...above, source.file]);
  }
  files.push(source);
  layers.add(table, { ...source, path: [] });
}

export function keyText(path: KeyPath): string {
  return path
    .map((part) => (typeof part === "number" ? `[${part}]` : `.${part}`))
    .join("")
    .slice(1);
}

/** Where a key is written; or, for one that is absent, its table. */
export function placeOf(source: ConfigSource, key: KeyPath): { file: string; line: number | null } {
  const { file, text, path } = source.originOf(key);
  const find = source.lineFinders.get(file) ?? lineFinder(text);
  source.lineFinders.set(file, find);
  return { file: shown(file), line: find(path) ?? null };
}

export function placeText(source: ConfigSource, key: KeyPath): string {
  const { file, line } = placeOf(source, key);
  return line === null ? file : `${file}:${line}`;
}

export function readConfigText(file: string): string {
  try {
    const bytes = readUserFile(file, CONFIG_LIMITS.maxFileBytes);
    const text = decodeText(bytes).replace(/\r\n?/g, "\n");
    if (isGuessedScript(bytes)) refuseGuessedValues(text, file);
    return text;
  } catch (error) {
    throw new AkshiError("invalid_config", toAkshiError(error).detail);
  }
}

/** A wrong guess would change a secret, or leave a rule that denies nothing. In a comment it does no harm. */
function refuseGuessedValues(text: string, file: string): void {
  const withoutComment = (line: string): string => line.replace(/^\s*#.*|\s#[^"'#]*$/s, "");
  const index = text.split("\n").findIndex((line) => /\P{ASCII}/u.test(withoutComment(line)));
  if (index < 0) return;
  throw new AkshiError(
    "invalid_config",
    `${shown(file)}:${index + 1}: this line is in a code page that cannot be told for certain. Save the file as UTF-8.`,
  );
}

export function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text, { maxDepth: CONFIG_LIMITS.maxDepth });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // Not the parser's excerpt of the file, which may hold a secret.
    const cause = error.message.split("\n")[0]?.replace("Invalid TOML document: ", "");
    const hint = cause?.includes("excessively nested")
      ? ` The limit is ${CONFIG_LIMITS.maxDepth} levels. Flatten it.`
      : hintFor(text.split("\n")[error.line - 1] ?? "");
    throw new AkshiError(
      "invalid_config",
      `${shown(file)}:${error.line}:${error.column}: not valid TOML: ${cause}.${hint}`,
    );
  }
}

function hintFor(line: string): string {
  if (/[“”‘’]/.test(line)) return ' Replace the curly quotes with straight ones (").';
  if (/[\u00a0\u200b\u202f\ufeff]/.test(line))
    return " The line holds a no-break or invisible space: type it again.";
  if (/"[^"]*\\[^"]*"/.test(line)) return " Write a path with / or in 'single quotes'.";
  return /=\s*[^\s"'[{\d]/.test(line) ? " Text needs quotes; true and false are lower case." : "";
}

/** `written` is the file's own `data_dir`. */
export function dataDirectoryOf(written: string | undefined, scope: Scope): string {
  const { AKSHI_DATA_DIR: override, AKSHI_HOME_DIR: home } = scope.env;
  return scope.resolvePath(override || written || home || "akshi-data");
}

/** The data folder alone, so that a mistake elsewhere in the file does not keep anyone from `akshi stop`. */
export function findDataDirectory(
  named: string | undefined,
  processEnv: Environment = process.env,
  text?: string,
): string {
  const override = processEnv.AKSHI_DATA_DIR;
  if (override && named === undefined && !defaultConfigFile()) return resolve(override);
  const { file, table, scope } = readConfigSource(findConfigFile(named), processEnv, text);
  const [written] = [table.runtime, table.identity].flatMap((section) =>
    isObject(section) ? (section.data_dir ?? []) : [],
  );
  const value = typeof written === "string" ? substitute(written, scope) : undefined;
  const mistake =
    scope.remarks[0]?.message ?? (written !== undefined && value === undefined && "must be a string.");
  if (mistake) throw new AkshiError("invalid_config", `${shown(file)}: data_dir: ${mistake}`);
  return dataDirectoryOf(value, scope);
}
