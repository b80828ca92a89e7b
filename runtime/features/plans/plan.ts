/** A plan as it is written: steps in order, its inputs, and the limits and grants that it accepts. */
import * as z from "zod";
import { AkshiError } from "../../base/common/errors.ts";
import {
  exactJson,
  ExactNumber,
  isObject,
  type Json,
  type JsonObject,
  parseExactJson,
} from "../../base/common/json.ts";
import { didYouMean } from "../../base/common/strings.ts";
import { validate } from "../../base/common/validate.ts";
import { DOOR_LIMITS } from "../../base/limits/doors.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { isSealedBy } from "../../record/identity/signer.ts";
import { fillIn } from "../../services/tasks/graph.ts";

const id = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,63}$/, "use up to 64 letters, digits, _ and -, starting with a letter");
const value = z.unknown() as z.ZodType<Json>;
const object = z.record(z.string(), z.unknown()) as unknown as z.ZodType<JsonObject>;
const names = z.array(z.string()).optional();

export const stepSchema = z
  .strictObject({
    id,
    confirm: z.boolean().optional(),
    tool: z.string().optional(),
    args: object.optional(),
    prompt: z.string().optional(),
    schema: object.optional(),
    check: value.optional(),
    equals: value.optional(),
    contains: z.string().optional(),
  })
  .refine((step) => {
    const kinds = [
      [step.tool, step.args],
      [step.prompt, step.schema],
      [step.check, step.equals, step.contains],
    ].filter((keys) => keys.some((key) => key !== undefined));
    return kinds.length === 1 && kinds[0]?.[0] !== undefined;
  }, "a step has just one of tool (with args), prompt (with schema) and check (with equals or contains)");

const INPUT_TYPES = {
  string: z.string(),
  number: z.number().or(z.instanceof(ExactNumber)),
  integer: z.int().or(z.instanceof(ExactNumber).refine((long) => /^-?\d+$/.test(String(long)))),
  boolean: z.boolean(),
  array: z.array(z.unknown()),
  object,
};

const planSchema = z.strictObject({
  version: z.literal(1, "must be 1; a later one needs a newer Akshi").optional(),
  goal: z.string().optional(),
  agent: z.string().optional(),
  inputs: z
    .record(
      id,
      z.strictObject({
        type: z.enum(Object.keys(INPUT_TYPES) as (keyof typeof INPUT_TYPES)[]),
        default: value.optional(),
        description: z.string().optional(),
      }),
    )
    .optional(),
  grants: z
    .strictObject({ capabilities: names, allowed_paths: names, writable_paths: names, endpoints: names })
    .optional(),
  limits: z
    .strictObject({
      max_steps: z.int().min(1).max(DOOR_LIMITS.maxSteps).optional(),
      max_tokens: z.int().min(0).optional(),
      max_cost_usd: z.number().min(0).max(1e6).optional(),
      timeout_secs: z
        .number()
        .positive()
        .max(TASK_LIMITS.maxTimeoutMs / 1000)
        .optional(),
    })
    .optional(),
  steps: z.array(stepSchema).min(1).max(DOOR_LIMITS.maxSteps),
  output: value.optional(),
  type: z.literal("akshi.plan").optional(),
  signer: z.string().optional(),
  signature: z.string().optional(),
});

export type Plan = z.infer<typeof planSchema>;
export type PlanStep = Plan["steps"][number];

export function limitsOf({ limits }: Pick<Plan, "limits">): Required<NonNullable<Plan["limits"]>> {
  return {
    max_steps: DOOR_LIMITS.usualSteps,
    max_tokens: 100_000,
    max_cost_usd: 1,
    timeout_secs: 600,
    ...limits,
  };
}

/** A plan that has a signature must match it. `signer` requires one, by that key. */
export function parsePlan(given: unknown, signer?: string): Plan {
  const plan = validate(planSchema, given, "the plan");
  const { signature = "" } = plan;
  if (
    (plan.signer ?? plan.signature) !== undefined &&
    !(plan.signer && plan.type && isSealedBy(plan.signer, { ...plan, signature }))
  )
    throw new AkshiError(
      "verification_failed",
      "the plan was changed after it was signed. Sign it again, or remove its signer and signature.",
    );
  if (signer !== undefined && plan.signer !== signer)
    throw new AkshiError(
      "verification_failed",
      `the plan is ${plan.signer ? `signed by ${plan.signer}` : "not signed"}, not by ${signer}`,
    );
  return plan;
}

/**
 * Text for an input of another type is read as JSON, as it comes from the command line.
 * With `partly`, an input that has no value is left out.
 */
export function bindInputs(
  { inputs = {} }: Plan,
  given: Record<string, unknown>,
  partly = false,
): JsonObject {
  const unknown = Object.keys(given).find((name) => !Object.hasOwn(inputs, name));
  if (unknown !== undefined)
    throw new AkshiError(
      "invalid_argument",
      `the plan has no input "${unknown}".${didYouMean(unknown, Object.keys(inputs))}`,
    );
  const bound = Object.entries(inputs).flatMap(([name, { type, default: usual }]) => {
    const written = Object.hasOwn(given, name) ? given[name] : usual;
    if (written === undefined && partly) return [];
    if (written === undefined)
      throw new AkshiError(
        "invalid_argument",
        `the plan needs an input of type ${type}: --input ${name}=VALUE`,
      );
    const read =
      typeof written === "string" && type !== "string"
        ? parseExactJson(written, `the ${type} for input ${name}`)
        : written;
    return [[name, validate<unknown>(INPUT_TYPES[type], read, `input ${name}`)]];
  });
  return Object.fromEntries(bound) as JsonObject;
}

/** The steps whose outputs a value uses. */
export function stepsUsedBy(written: unknown): string[] {
  return [...JSON.stringify(written ?? null).matchAll(/\{\{ *([\w-]+)\.output/g)].map(
    ([, name = ""]) => name,
  );
}

/** The inputs that a value uses. */
export function inputsUsedBy(written: unknown): string[] {
  return [...JSON.stringify(written ?? null).matchAll(/\{\{ *inputs\.([\w-]+)/g)].map(
    ([, name = ""]) => name,
  );
}

/** Fills in `{{inputs.NAME}}` and `{{STEP.output}}`. What is filled in is never searched for more. */
export function resolve<T extends Json>(
  written: T,
  inputs: JsonObject,
  outputs: Readonly<Record<string, Json>>,
): Json {
  const asOutputs = exactJson(JSON.stringify(written).replace(/\{\{ *inputs\./g, "{{inputs.output.")) as Json;
  return fillIn(asOutputs, { ...outputs, inputs });
}

/** Why a check does not hold, if it does not. With no comparison, its value must be true or not empty. */
export function checkFailure({
  check,
  equals,
  contains,
}: Pick<PlanStep, "check" | "equals" | "contains">): string | undefined {
  const text = (one: unknown): string => (typeof one === "string" ? one : JSON.stringify(one));
  if (equals !== undefined && JSON.stringify(check) !== JSON.stringify(equals))
    return `${JSON.stringify(check)} is not ${JSON.stringify(equals)}`;
  if (contains !== undefined && !text(check).includes(text(contains)))
    return `the value does not hold ${JSON.stringify(contains)}`;
  const isEmpty = !check || ((Array.isArray(check) || isObject(check)) && Object.keys(check).length === 0);
  return equals === undefined && contains === undefined && isEmpty
    ? `the value is ${JSON.stringify(check)}`
    : undefined;
}
