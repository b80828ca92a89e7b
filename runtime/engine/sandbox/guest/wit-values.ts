/** WIT values as JSON: their schemas, and the way to and from the form that jco's bindings take. */
import { ExactNumber, type Json, type JsonObject } from "../../../base/common/json.ts";
import type { WitType } from "../manifest.ts";

type Tagged = { tag: string; val?: unknown };

/** As jco names a WIT identifier. */
export const camelCase = (name: string): string =>
  name.toLowerCase().replace(/-(.)/g, (_all, first: string) => first.toUpperCase());

export function objectSchema(fields: [string, WitType][]): JsonObject {
  return {
    type: "object",
    properties: Object.fromEntries(fields.map(([name, type]) => [name, schemaOf(type)])),
    required: fields.filter(([, type]) => type.kind !== "option").map(([name]) => name),
    additionalProperties: false,
  };
}

function rangeOf({ bits, signed }: { bits: number; signed: boolean }): [bigint, bigint] {
  const count = 1n << BigInt(bits);
  return signed ? [-count / 2n, count / 2n - 1n] : [0n, count - 1n];
}

function schemaOf(type: WitType): JsonObject {
  const exactly = (properties: JsonObject): JsonObject => ({
    type: "object",
    properties,
    required: Object.keys(properties),
    additionalProperties: false,
  });
  switch (type.kind) {
    case "bool":
      return { type: "boolean" };
    case "string":
      return { type: "string" };
    case "char":
      return { type: "string", minLength: 1, maxLength: 1 };
    case "integer": {
      const [minimum, maximum] = rangeOf(type).map(Number);
      return { type: "integer", minimum, maximum };
    }
    case "list":
      return { type: "array", items: schemaOf(type.of) };
    case "option":
      return { anyOf: [schemaOf(type.of), { type: "null" }] };
    case "tuple":
      return {
        type: "array",
        prefixItems: type.items.map(schemaOf),
        minItems: type.items.length,
        maxItems: type.items.length,
      };
    case "record":
      return objectSchema(type.fields);
    case "enum":
      return { type: "string", enum: type.names };
    case "flags":
      return { type: "array", items: { type: "string", enum: type.names } };
    case "variant":
      return {
        anyOf: type.cases.map(([tag, of]) =>
          exactly({ tag: { const: tag }, ...(of && { val: schemaOf(of) }) }),
        ),
      };
    case "result":
      return {
        anyOf: type.cases.map(([tag, of]) => exactly({ [tag]: of ? schemaOf(of) : { type: "null" } })),
      };
    default:
      return { type: "number" };
  }
}

const caseOf = (cases: [string, WitType | null][], tag: string): WitType | null =>
  cases.find(([name]) => name === tag)?.[1] ?? null;

export const fieldOf = (value: Json | undefined, name: string): Json | undefined =>
  Object.hasOwn(value as JsonObject, name) ? (value as JsonObject)[name] : undefined;

/** A double cannot tell the ends of a 64-bit range from their neighbours, so the schema lets those through. */
function wide(value: Json | undefined, type: { bits: number; signed: boolean }): bigint {
  const digits = value instanceof ExactNumber ? String(value) : "";
  const exact = /^-?\d+$/.test(digits) ? BigInt(digits) : BigInt(Number(value));
  const [least, most] = rangeOf(type);
  if (exact < least || exact > most) throw new RangeError(`${exact} is outside ${least} to ${most}`);
  return exact;
}

/** The value has passed its schema. */
export function fromJson(type: WitType | null, value: Json | undefined): unknown {
  switch (type?.kind) {
    case undefined:
      return undefined;
    case "integer":
      return type.bits === 64 ? wide(value, type) : Number(value);
    case "f32":
    case "f64":
      return Number(value);
    case "list": {
      const items = (value as Json[]).map((item) => fromJson(type.of, item));
      return arrayFor(type.of)?.from(items as never[]) ?? items;
    }
    case "option": {
      const absent = value === null || value === undefined;
      if (type.of.kind !== "option") return absent ? undefined : fromJson(type.of, value);
      return absent ? { tag: "none" } : { tag: "some", val: fromJson(type.of, value) };
    }
    case "tuple":
      return type.items.map((item, at) => fromJson(item, (value as Json[])[at]));
    case "record":
      return Object.fromEntries(
        type.fields.map(([name, of]) => [camelCase(name), fromJson(of, fieldOf(value, name))]),
      );
    case "flags":
      return Object.fromEntries(
        type.names.map((name) => [camelCase(name), (value as Json[]).includes(name)]),
      );
    case "variant":
    case "result": {
      const tag =
        type.kind === "variant" ? String(fieldOf(value, "tag")) : (Object.keys(value as JsonObject)[0] ?? "");
      return {
        tag,
        val: fromJson(caseOf(type.cases, tag), fieldOf(value, type.kind === "variant" ? "val" : tag)),
      };
    }
    default:
      return value;
  }
}

function arrayFor(type: WitType): { from(items: never[]): unknown } | undefined {
  if (type.kind !== "integer")
    return type.kind === "f32" ? Float32Array : type.kind === "f64" ? Float64Array : undefined;
  const arrays = type.signed
    ? [Int8Array, Int16Array, Int32Array, BigInt64Array]
    : [Uint8Array, Uint16Array, Uint32Array, BigUint64Array];
  return arrays[Math.log2(type.bits / 8)];
}

export function toJson(type: WitType | null, value: unknown): Json {
  const member = (name: string): unknown => (value as Record<string, unknown>)[camelCase(name)];
  switch (type?.kind) {
    case undefined:
      return null;
    case "integer":
      return Number.isSafeInteger(Number(value))
        ? Number(value)
        : (new ExactNumber(String(value)) as unknown as number);
    case "list":
      return Array.from(value as unknown[], (item) => toJson(type.of, item));
    case "option":
      if (type.of.kind === "option")
        return (value as Tagged).tag === "none" ? null : toJson(type.of, (value as Tagged).val);
      return value === undefined ? null : toJson(type.of, value);
    case "tuple":
      return type.items.map((item, at) => toJson(item, (value as unknown[])[at]));
    case "record":
      return Object.fromEntries(type.fields.map(([name, of]) => [name, toJson(of, member(name))]));
    case "flags":
      return type.names.filter(member);
    case "variant":
    case "result": {
      const { tag, val } = value as Tagged;
      const of = caseOf(type.cases, tag);
      return type.kind === "result"
        ? { [tag]: toJson(of, val) }
        : { tag, ...(of && { val: toJson(of, val) }) };
    }
    default:
      return value as Json;
  }
}
