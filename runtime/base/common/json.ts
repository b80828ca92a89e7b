import { COMMON_LIMITS } from "../limits/common.ts";
import { AkshiError, messageOf } from "./errors.ts";

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json | undefined;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Parses JSON from outside. `what` names it in the error. */
export function parseJson(text: string, what: string): Json {
  let value: Json;
  try {
    value = JSON.parse(text) as Json;
  } catch (error) {
    throw new AkshiError(
      "invalid_argument",
      `${what} is not valid JSON (${withLine(messageOf(error), text)})`,
    );
  }
  checkDepth(value, what);
  return value;
}

/** `wrapping` allows for the levels of a request around the values that it carries. */
export function checkDepth(value: unknown, what: string, wrapping = 0): void {
  const { maxJsonDepth } = COMMON_LIMITS;
  if (deeperThan(value, maxJsonDepth + wrapping))
    throw new AkshiError("limit_exceeded", `${what} nests deeper than ${maxJsonDepth} levels. Flatten it.`);
}

/** V8 counts characters, which no one can find in a file of many lines. */
function withLine(message: string, text: string): string {
  if (!text.trimEnd().includes("\n")) return message;
  return message.replace(/at position (\d+)(?: \(line [^)]*\))?$/, (_whole, position: string) => {
    const before = text.slice(0, Number(position));
    const line = before.length - before.replaceAll("\n", "").length + 1;
    return `at line ${line}, column ${before.length - before.lastIndexOf("\n")}`;
  });
}

function deeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((child) => deeperThan(child, depth - 1));
}
