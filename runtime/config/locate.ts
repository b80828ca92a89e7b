/** Finds and reads the config without validating it, which is all that most commands need. */
import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { parse, TomlError } from "smol-toml";
import { AkshiError, toAkshiError } from "../common/errors.ts";
import { isObject } from "../common/json.ts";
import { readTextFile } from "../common/text.ts";
import { CONFIG_LIMITS } from "../limits/node.ts";
import { parseEnvFile } from "./env-file.ts";
import { type Environment, Scope } from "./scope.ts";
import { substitute } from "./substitute.ts";

const FILE_NAMES = ["runtime.toml", "config.toml"];

export interface ConfigSource {
  file: string;
  text: string;
  table: Record<string, unknown>;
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
): ConfigSource {
  const envFile = join(dirname(file), ".env");
  const fromFile = existsSync(envFile) ? parseEnvFile(readConfigText(envFile), shown(envFile)) : {};
  return {
    file,
    text,
    table: parseToml(text, file),
    scope: new Scope(dirname(file), { ...fromFile, ...processEnv }),
  };
}

export function readConfigText(file: string): string {
  try {
    return readTextFile(file, CONFIG_LIMITS.maxFileBytes);
  } catch (error) {
    throw new AkshiError("invalid_config", toAkshiError(error).detail);
  }
}

export function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text, { maxDepth: CONFIG_LIMITS.maxDepth });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // Not the parser's excerpt of the file, which may hold a secret.
    const cause = error.message.split("\n")[0]?.replace("Invalid TOML document: ", "");
    const hint = hintFor(text.split("\n")[error.line - 1] ?? "");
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
