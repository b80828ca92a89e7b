import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { clip } from "../../../base/common/strings.ts";
import { validate } from "../../../base/common/validate.ts";
import { HEADER_NAME, HEADER_VALUE } from "../../../base/config/sections/endpoints.ts";

export const httpMethod = z
  .string()
  .regex(/^[A-Za-z]{1,20}$/, "must be an HTTP method")
  .toUpperCase();

export const headerFields = z.record(
  z.string().regex(HEADER_NAME),
  z.string().regex(HEADER_VALUE, "holds a character that a header cannot carry"),
);

/** A list of fields as a table with lower-case names. */
export function headersOf(fields: readonly [name: string, value: string][]): Record<string, string> {
  const joined = new Map<string, string>();
  for (const [written, value] of fields) {
    const name = written.toLowerCase();
    const separator = name === "cookie" ? "; " : ", ";
    joined.set(name, joined.has(name) ? joined.get(name) + separator + value : value);
  }
  return validate(headerFields, Object.fromEntries(joined), "headers");
}

export function parseUrl(text: string, base?: URL): URL {
  if (!URL.canParse(text, base?.href))
    throw new AkshiError("invalid_argument", `${JSON.stringify(clip(text, 200))} is not a URL`);
  const url = new URL(text, base);
  url.hash = "";
  return url;
}
