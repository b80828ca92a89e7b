import { unescape } from "node:querystring";
import { isObject } from "../common/json.ts";
import type { KeyPath } from "./scope.ts";

/** For hiding a value from view, where hiding too much does no harm. `isSecretName` is for removing one from data. */
export const SECRET_NAME = /key|token|secret|passw|pass(phrase)?$|credential|auth|cookie|dsn|webhook/i;

/** Some words are often written as one with the word before: `PGPASSWORD`, `APIKEY`. */
const SECRET_WORD =
  /^(?:keys?|(?:api|access|app|auth|license|master|private|secret)key|pass|pat|credentials?|creds|auth|authorization|bearer|cookies?|dsn|webhook|sig|signature)$|(?:password|passwd|passphrase|secrets?|token)$/;

/** A name that ends in one of these says where a secret is kept or how it is used, and holds none. */
const ABOUT_ONE =
  /^(?:file|path|dir|sock|url|uri|endpoint|host|domain|type|mode|method|scheme|provider|header|name|user|username|enabled|timeout|ttl|limit)$/;

/** Whether a variable, header or parameter holds a secret, by the whole words of its name. */
export function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .split(/[^a-z]+/)
    .filter(Boolean);
  const last = words.at(-1) ?? "";
  // A webhook's address is its credential. `PWD` alone is the working folder.
  if (words.includes("webhook") && /^ur[li]$/.test(last)) return true;
  if (last === "pwd") return words.length > 1 && words[0] !== "init";
  return !ABOUT_ONE.test(last) && !words.includes("public") && words.some((word) => SECRET_WORD.test(word));
}

/** The secrets that a named value seems to hold: all of it, or the passwords and keys inside an address. */
export function guessSecrets(name: string, value: string): string[] {
  const whole = isSecretName(name) && !/^[/~]\S*\//.test(value);
  const inside = [
    ...[...value.matchAll(/\w:\/\/[^\s/@:]*:([^\s/]+)@/g)].map(([, password = ""]) => password),
    // With no password, as in `https://TOKEN@github.com`, a long user name is the credential.
    ...[...value.matchAll(/\w:\/\/([^\s/@:]{20,})@/g)].map(([, token = ""]) => token),
    ...[...value.matchAll(/(?:^|[?&; ])([\w-]{1,64})=([^&;\s]+)/g)].flatMap(([, key = "", part = ""]) =>
      isSecretName(key) || /^pwd$/i.test(key) ? part : [],
    ),
  ];
  const found = [
    ...(whole ? [value, value.replace(/^(?:bearer|basic|token) +/i, "")] : []),
    ...inside.flatMap((part) => [part, unescape(part)]),
  ];
  return [...new Set(found)].filter(Boolean);
}

/** HTTP itself declares these headers to be credentials. */
export const CREDENTIAL_HEADER = /^((proxy-)?authorization|cookie)$/i;

export function declaredIn(headers: Record<string, string>): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    CREDENTIAL_HEADER.test(name) ? value.replace(/^(?:bearer|basic|token) +/i, "") : [],
  );
}

/** These name a secret, or a key that is public, and hold none. */
const NAMES_ONE = /_env(_var)?$|_(file|path)$|public_key$|^tls_key$|^token_url$|^client_auth$/i;

export function holdsSecret(path: KeyPath, value: unknown): value is string {
  const key = String(path.at(-1));
  const namesVaultEntry =
    (key === "secret" && path.at(-3) === "endpoints") ||
    (path.at(-2) === "oauth" && String(value).startsWith("vault:"));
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
