import { isObject } from "../common/json.ts";
import type { KeyPath } from "./scope.ts";

/** A variable, header or key with such a name is taken to hold a secret. */
export const SECRET_NAME = /key|token|secret|passw|pass(phrase)?$|credential|auth|cookie|dsn|webhook/i;

/** These name a secret, or a key that is public, and hold none. */
const NAMES_ONE = /_env(_var)?$|_(file|path)$|public_key$|^tls_key$/i;

export function holdsSecret(path: KeyPath, value: unknown): value is string {
  const key = String(path.at(-1));
  const namesVaultEntry = key === "secret" && path.at(-3) === "endpoints";
  return !namesVaultEntry && typeof value === "string" && SECRET_NAME.test(key) && !NAMES_ONE.test(key);
}

/** Every string, number, boolean and list of those in a table, with its path. */
export function leavesOf(value: unknown, path: KeyPath = []): [KeyPath, unknown][] {
  if (Array.isArray(value) && value.some(isObject))
    return value.flatMap((item, index) => leavesOf(item, [...path, index]));
  if (!isObject(value) || value instanceof Date) return [[path, value]];
  return Object.entries(value).flatMap(([key, child]) => leavesOf(child, [...path, key]));
}

/** The keys of a config, as it is written, whose secret stands in the file and not in a variable. */
export function writtenSecrets(table: Record<string, unknown>): string[] {
  return leavesOf(table).flatMap(([path, value]) =>
    holdsSecret(path, value) && value !== "" && !/\$\{\w+\}/.test(value) ? path.join(".") : [],
  );
}
