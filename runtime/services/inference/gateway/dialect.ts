/** What the gateway needs of each vendor's API, and the pieces that their requests share. */
import { randomBytes } from "node:crypto";
import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { isObject, type Json, type JsonObject } from "../../../base/common/json.ts";
import { clip } from "../../../base/common/strings.ts";
import { validate } from "../../../base/common/validate.ts";
import type { Effort } from "../../../base/config/sections/routes.ts";
import type { Answer } from "../answer.ts";
import type { Part } from "../content.ts";
import { readJson } from "../read-json.ts";
import type { Relayed } from "../request.ts";
import type { Usage } from "../usage.ts";
import type { Kept } from "./kept-items.ts";

export type Answered = Answer & { model: string; usage: Usage };

/** One server-sent event. */
export type Event = { name?: string; data: object | "[DONE]" };

/** The answer to one request, whole or as events. */
export interface Reply {
  whole(answer: Answered): object;
  opening(model: string): Event[];
  text(piece: string): Event[];
  closing(answer: Answered): Event[];
  /** After `opening`, when a status can no longer say it. */
  failure(error: AkshiError): Event[];
}

export interface Translation extends Relayed {
  /** For `asCompletionRequest`, which checks it. */
  request: Record<string, unknown> & { model?: string };
  stream: boolean;
  reply: Reply;
  /** The fields that go to no provider. */
  ignored: string[];
}

export type Dialect = (body: JsonObject, context: { kept: Kept; now: number }) => Translation;

export const newId = (prefix: string): string => prefix + randomBytes(16).toString("hex");

export const jsonObject = z.custom<JsonObject>(isObject, "must be an object");
export const label = z.string().max(256);
export const number = z.number().nullish();
export const flag = z.boolean().nullish();

/** A field that asks for what the gateway cannot allow. `fine` are the values that ask for nothing. */
export function refused(why: string, ...fine: Json[]): z.ZodType<unknown> {
  const asksNothing = (value: unknown): boolean =>
    value === null ||
    value === undefined ||
    fine.some((one) => JSON.stringify(one) === JSON.stringify(value));
  return z.custom(asksNothing, why).optional();
}

export const AT_THE_VENDOR =
  "it would act at the vendor, where no grant or budget reaches. Give the agent a tool of its own instead";

/** Text, or a list of parts. A union would hide which part is at fault. */
export function textOr<T>(part: z.ZodType<T>): z.ZodType<string | T[]> {
  const parts = z.array(part);
  return z.unknown().transform((value, context) => {
    if (typeof value === "string") return value;
    const { data, error } = parts.safeParse(value);
    for (const { path, message } of error?.issues.slice(0, 1) ?? [])
      context.issues.push({ code: "custom", path, message, input: null });
    return data ?? z.NEVER;
  });
}

/** The known fields of a body, and the names of the others. */
export function fieldsOf<Shape extends z.ZodRawShape>(
  schema: z.ZodObject<Shape>,
  body: JsonObject,
): [z.infer<z.ZodObject<Shape>>, ignored: string[]] {
  const ignored = Object.keys(body).filter((key) => !Object.hasOwn(schema.shape, key));
  return [validate(schema, body, "the request"), ignored];
}

export function imageAt(url: string): Part {
  const [start] = /^data:[^,]{0,100};base64,/.exec(url) ?? [];
  if (start)
    return { type: "image", media_type: start.slice(5).replace(/;.*/, ""), data: url.slice(start.length) };
  const why = "the vendor would fetch it, where no grant reaches. Send its bytes as a data: URL";
  throw new AkshiError("invalid_argument", `the image ${clip(url, 100)} is an address: ${why}`);
}

export function argumentsIn(json: string): Json {
  return readJson(json.trim() || "{}", "a tool call's arguments");
}

const EFFORTS: Record<string, Effort> = { none: "off", minimal: "low", low: "low", medium: "medium" };

export const effortNamed = (name: string | null | undefined): Effort | undefined =>
  name ? (EFFORTS[name] ?? "high") : undefined;

export const NO_PARAMETERS = { type: "object", properties: {} };

/** JSON of no stated shape has no schema that every provider takes, so it is asked for in words. */
export function systemOf(texts: string[], anyJson = false): string | undefined {
  return (
    [...texts, anyJson && "Answer with one JSON object alone."].filter(Boolean).join("\n\n") || undefined
  );
}
