import { isObject, type Json, type JsonObject } from "../../../base/common/json.ts";

/** Ollama's model runner dies of a length or a count of over 2,000. */
const MAX_REPEATS = 1000;
/** Subschemas that are kept, and how deep. References are written out, which could otherwise go on for ever. */
const MAX_NODES = 1000;
const MAX_DEPTH = 32;
const MAX_WRITTEN_OUT_CHARS = 256 * 1024;

const TYPES = ["object", "array", "string", "number", "boolean", "null"];
const ANYTHING: JsonObject = { type: TYPES };
const FORMATS: Json[] = ["date", "time", "date-time", "uuid"];
/** Keywords that rule out no answer. */
const REMARKS = /^(\$(schema|id|comment|defs)|definitions|title|description|default|examples)$/;
/** Anchored letters and classes, each with at most one small count. No groups and no escapes. */
const PLAIN_PATTERN =
  /^\^(?:(?:[\w :@-]|\[(?:[a-z]-[a-z]|[A-Z]-[A-Z]|\d-\d|[\w .:@])+-?\])(?:[*+?]|\{[1-9]\d?(?:,(?:[1-9]\d?)?)?\})?)+\$$/;
const MAX_PATTERN_CHARS = 100;

/**
 * The part of a schema that Ollama can safely turn into a grammar. It is built from an allow-list, as
 * a valid schema can crash the server: `(?:` in a pattern does. `whole` is false if a rule was left out.
 */
export function formatOf(root: JsonObject): { format: JsonObject; whole: boolean } {
  let whole = true;
  let nodes = 0;
  let writtenOut = 0;
  const leaveOut = (): JsonObject => ((whole = false), ANYTHING);

  function reduce(schema: Json | undefined, parents: JsonObject[]): JsonObject {
    if (schema === true) return ANYTHING;
    if (!isObject(schema) || parents.includes(schema) || parents.length > MAX_DEPTH || ++nodes > MAX_NODES)
      return leaveOut();
    if (typeof schema.$ref === "string") {
      if (writtenOut <= MAX_WRITTEN_OUT_CHARS)
        writtenOut += JSON.stringify(referredTo(schema.$ref, root) ?? null).length;
      if (writtenOut > MAX_WRITTEN_OUT_CHARS) return leaveOut();
    }
    const path = [...parents, schema];
    const child = (one: Json | undefined): JsonObject => reduce(one, path);
    const unused = new Set(Object.keys(schema).filter((key) => !REMARKS.test(key)));
    const take = (key: string, fits: (value: Json) => boolean = () => true): Json | undefined => {
      const value = schema[key];
      return value !== undefined && fits(value) && unused.delete(key) ? value : undefined;
    };
    const kept = shapeOf(schema, take, child, root);
    if (unused.size > 0) whole = false;
    return kept;
  }

  const format = reduce(root, []);
  return { format, whole };
}

type Take = (key: string, fits?: (value: Json) => boolean) => Json | undefined;
type Child = (schema: Json | undefined) => JsonObject;

const isList = (value: Json | undefined): value is Json[] => Array.isArray(value) && value.length > 0;

function shapeOf(schema: JsonObject, take: Take, child: Child, root: JsonObject): JsonObject {
  const constant = take("const");
  const choices = constant === undefined ? take("enum", isList) : [constant];
  if (choices) return (take("type"), { enum: choices });

  if (!schema.properties && !schema.items) {
    const reference = take("$ref");
    if (typeof reference === "string") return child(referredTo(reference, root));
    const branches =
      take("anyOf", isList) ??
      take("oneOf", isList) ??
      take("allOf", (parts) => isList(parts) && parts.length === 1);
    if (isList(branches)) return { anyOf: branches.map(child) };
  }

  const implied = schema.properties ? "object" : schema.items || schema.prefixItems ? "array" : undefined;
  const types = [...new Set([take("type") ?? implied ?? []].flat())];
  if (types.length === 0) return ANYTHING;
  const shapes = types.map((type) => ({ type, ...rulesOf(type, schema, take, child) }));
  return shapes.length > 1 ? { anyOf: shapes } : (shapes[0] ?? ANYTHING);
}

function rulesOf(type: Json, schema: JsonObject, take: Take, child: Child): JsonObject {
  const range = (low: string, high: string, fits: (value: number) => boolean): JsonObject => {
    const bound = (key: string): Json | undefined =>
      take(key, (value) => typeof value === "number" && Number.isInteger(value) && fits(value));
    return Number(schema[low]) > Number(schema[high]) ? {} : { [low]: bound(low), [high]: bound(high) };
  };
  const few = (count: number): boolean => count >= 0 && count <= MAX_REPEATS;

  switch (type) {
    case "object": {
      const properties = take("properties", isObject);
      // To tell other names from these, Ollama puts their characters in a class, unescaped.
      const plainNames = Object.keys(properties ?? {}).every((name) => /^\w+$/.test(name));
      const others = take("additionalProperties", (value) => value === false || plainNames);
      return {
        properties: isObject(properties)
          ? Object.fromEntries(Object.entries(properties).map(([name, one]) => [name, child(one)]))
          : undefined,
        required: take("required"),
        additionalProperties: isObject(others) ? child(others) : others,
      };
    }
    case "array": {
      const tuple = take("prefixItems", isList);
      if (isList(tuple)) return { prefixItems: tuple.map(child) };
      return { items: child(take("items") ?? true), ...range("minItems", "maxItems", few) };
    }
    case "string": {
      const pattern = plainPattern(schema.pattern);
      if (pattern) return (take("pattern"), { pattern });
      const format = take("format", (name) => FORMATS.includes(name));
      return format ? { format } : range("minLength", "maxLength", few);
    }
    case "integer":
    case "number":
      return range("minimum", "maximum", (value) => Math.abs(value) < 2 ** 31);
    default:
      return {};
  }
}

function plainPattern(pattern: Json | undefined): string | undefined {
  if (typeof pattern !== "string" || pattern.length > MAX_PATTERN_CHARS) return undefined;
  const spelled = pattern.replaceAll("\\d", "[0-9]").replaceAll("\\w", "[A-Za-z0-9_]");
  return PLAIN_PATTERN.test(spelled) ? spelled : undefined;
}

function referredTo(reference: string, root: JsonObject): Json | undefined {
  const [start, ...steps] = reference.split("/");
  if (start !== "#") return undefined;
  return steps.reduce<Json | undefined>(
    (node, step) => (isObject(node) && Object.hasOwn(node, step) ? node[step] : undefined),
    root,
  );
}
