import { extname } from "node:path";
import { parse as parseToml } from "smol-toml";
import { parse as parseYaml } from "yaml";
import { PACKAGE_LIMITS } from "../limits/packages.ts";
import { AkshiError, messageOf } from "./errors.ts";
import { ExactNumber, type Json, parseExactJson } from "./json.ts";
import { readTextFile } from "./text.ts";

/** Reads plain data from JSON, TOML or YAML, by the file's name. No YAML tag makes an object or runs code. */
export function readDocument(path: string): Json {
  const text = readTextFile(path, PACKAGE_LIMITS.maxDocumentBytes);
  const ending = extname(path).toLowerCase();
  if (ending === ".json") return parseExactJson(text, path);
  const isToml = ending === ".toml";
  // The parser counts the anchor itself.
  const maxAliasCount = PACKAGE_LIMITS.maxYamlAliases + 1;
  let json: string;
  try {
    json = JSON.stringify(
      isToml
        ? parseToml(text, { integersAsBigInt: "asNeeded" })
        : parseYaml(text, { merge: true, logLevel: "error", maxAliasCount, intAsBigInt: true }),
      (_key, value: unknown) => (typeof value === "bigint" ? new ExactNumber(String(value)).toJSON() : value),
    );
  } catch (error) {
    if (messageOf(error).startsWith("Excessive alias count")) {
      throw new AkshiError(
        "limit_exceeded",
        `${path} repeats an anchor more than ${PACKAGE_LIMITS.maxYamlAliases} times. Write some of its aliases out.`,
      );
    }
    throw new AkshiError(
      "invalid_argument",
      `${path} is not valid ${isToml ? "TOML" : "YAML"}: ${messageOf(error).slice(0, 500)}`,
    );
  }
  return parseExactJson(json, path);
}
