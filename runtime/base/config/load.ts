import { AkshiError } from "../common/errors.ts";
import { isObject } from "../common/json.ts";
import { CONFIG_LIMITS } from "../limits/node.ts";
import { reportIssues, valueAt } from "./issues.ts";
import { type ConfigSource, findConfigFile, keyText, placeOf, readConfigSource } from "./locate.ts";
import { type Config, configSchema, OVERRIDES, resolveConfig } from "./schema.ts";
import type { Environment, KeyPath, Remark, Scope } from "./scope.ts";
import { substitute } from "./substitute.ts";

export interface PlacedRemark {
  kind: Remark["kind"];
  loud?: true;
  /** The file, or the environment variable that set the value. */
  file: string;
  line: number | null;
  key: string;
  message: string;
}

export interface CheckedConfig {
  /** Absent when there is an error: a broken file never becomes the defaults. */
  config?: Config;
  /** The keys as they are written, with variables and overrides filled in. */
  input?: unknown;
  remarks: PlacedRemark[];
}

/** Loads the config that `--config` names, or the default one. Throws with every mistake in it. */
export function loadConfig(
  named: string | undefined,
  env: Environment = process.env,
  cwd?: string,
): Required<CheckedConfig> {
  return requireValid(checkConfig(readConfigSource(findConfigFile(named), env, undefined, cwd)));
}

export function requireValid({ config, input, remarks }: CheckedConfig): Required<CheckedConfig> {
  if (config) return { config, input, remarks };
  const errors = remarks.filter(({ kind }) => kind === "error").map(formatRemark);
  const hidden = errors.splice(CONFIG_LIMITS.maxErrorsShown).length;
  throw new AkshiError(
    "invalid_config",
    [...errors, ...(hidden > 0 ? [`and ${hidden} more`] : [])].join("\n"),
  );
}

export function formatRemark({ file, line, key, message }: PlacedRemark): string {
  return `${file}${line === null ? "" : `:${line}`}: ${key && `${key}: `}${message}`;
}

/** Compiling a parser takes longer than the one parse that it would serve. */
const ONCE = { jitless: true };

/** Later wins: defaults, the file, then the environment. Commands put their flags on top. */
export function checkConfig(source: ConfigSource): CheckedConfig {
  const { table, scope } = source;
  const overridden = applyOverrides(table, scope.env);
  const input = substituteAll(table, scope, overridden);
  const fromVariables = [...scope.variables.map(({ path }) => path.join(".")), ...overridden.keys()];

  let parsed = configSchema.safeParse(input, ONCE);
  if (parsed.error && retype(input, parsed.error.issues, new Set(fromVariables)))
    parsed = configSchema.safeParse(input, ONCE);
  if (parsed.error) reportIssues(parsed.error.issues, configSchema, input, scope);

  const failed = (): boolean => scope.remarks.some(({ kind }) => kind === "error");
  const config = parsed.success && !failed() ? resolveConfig(parsed.data, source) : undefined;
  return { config: failed() ? undefined : config, input, remarks: place(source, overridden) };
}

/** Returns, for each key that it set, the variable's name. */
function applyOverrides(table: Record<string, unknown>, env: Environment): Map<string, string> {
  const overridden = new Map<string, string>();
  for (const [variable, [name, key]] of Object.entries(OVERRIDES)) {
    const section = env[variable] ? (table[name] ??= {}) : undefined;
    if (!isObject(section)) continue;
    section[key] = env[variable];
    overridden.set(`${name}.${key}`, variable);
  }
  return overridden;
}

function substituteAll(
  value: unknown,
  scope: Scope,
  overridden: Map<string, string>,
  path: KeyPath = [],
): unknown {
  // The chosen profile has been merged in. The variables of the others need not be set.
  if (path.length === 1 && path[0] === "profiles") return value;
  if (typeof value === "string") {
    return value.includes("${") && !overridden.has(path.join("."))
      ? substitute(value, scope.at(...path))
      : value;
  }
  const below = (child: unknown, key: string | number): unknown =>
    substituteAll(child, scope, overridden, [...path, key]);
  if (Array.isArray(value)) return value.map(below);
  if (!isObject(value) || value instanceof Date) return value;
  return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, below(child, key)]));
}

/** A variable's value is text, so it is converted where a number or a boolean belongs. */
function retype(
  input: unknown,
  issues: { code: string; path: PropertyKey[] }[],
  fromVariables: Set<string>,
): boolean {
  let changed = false;
  for (const { code, path } of issues) {
    if (code !== "invalid_type" || !fromVariables.has(path.join("."))) continue;
    const text = String(valueAt(input, path)).trim();
    const value = /^-?\d[\d_]*(\.\d+)?$/.test(text)
      ? Number(text.replaceAll("_", ""))
      : BOOLEANS.get(text.toLowerCase());
    if (value === undefined) continue;
    Object.assign(valueAt(input, path.slice(0, -1)) as object, { [path.at(-1) ?? ""]: value });
    changed = true;
  }
  return changed;
}

const BOOLEANS = new Map([
  ["true", true],
  ["false", false],
]);

function place(source: ConfigSource, overridden: Map<string, string>): PlacedRemark[] {
  const placed = source.scope.remarks.map(({ kind, loud, path, message }): PlacedRemark => {
    const variable = overridden.get(path.join("."));
    return {
      kind,
      loud,
      ...(variable ? { file: variable, line: null } : placeOf(source, path)),
      key: keyText(path),
      message,
    };
  });
  const distinct = new Map(placed.map((remark) => [formatRemark(remark), remark]));
  return [...distinct.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}
