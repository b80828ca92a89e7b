import { createRequire } from "node:module";
import { createContext, Script } from "node:vm";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import type { JsonObject } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import { SCHEMA_LIMITS } from "../../base/limits/schemas.ts";

/** Says what is wrong with a value, or null if it fits. */
export type Checker = (value: unknown) => string | null;

const load = createRequire(import.meta.url);
const CACHED_SCHEMAS = 256;
const checkers = new Map<string, Checker>();
let timer: { script: Script; context: { work?: () => unknown } } | undefined;

/** A schema comes from an agent, and its patterns and references can take for ever. Only `vm` can stop them. */
function inTime<T>(work: () => T): T {
  timer ??= { script: new Script("work()"), context: createContext({}) };
  timer.context.work = work;
  return timer.script.runInContext(timer.context, { timeout: SCHEMA_LIMITS.maxSchemaMs }) as T;
}

/** `what` names the schema in errors. */
export function checkerFor(schema: JsonObject, what: string): Checker {
  const text = JSON.stringify(schema);
  const known = checkers.get(text);
  if (known) return known;
  if (Buffer.byteLength(text) > 32 * 1024) {
    throw new AkshiError("limit_exceeded", `${what} is larger than 32768 bytes`);
  }
  const { Ajv2020 } = load("ajv/dist/2020.js") as typeof import("ajv/dist/2020.js");
  // One instance for each schema, so that no `$id` of one agent's can stand in for another's.
  const ajv = new Ajv2020({
    strict: false,
    meta: false,
    validateSchema: false,
    validateFormats: false,
    ownProperties: true,
    logger: false,
  });
  let validate;
  try {
    // An asynchronous validator returns a promise, which would pass for "valid".
    validate = inTime(() => ajv.compile({ ...schema, $async: false }));
  } catch (error) {
    throw new AkshiError(
      "invalid_argument",
      `${what} is not a usable JSON Schema: ${clip(messageOf(error), 300)}`,
    );
  }
  const checker: Checker = (value) => {
    try {
      return inTime(() => validate(value))
        ? null
        : clip(ajv.errorsText(validate.errors, { dataVar: "value" }), 300);
    } catch (error) {
      return `it could not be checked (${messageOf(error)})`;
    }
  };
  if (checkers.size >= CACHED_SCHEMAS) checkers.clear();
  checkers.set(text, checker);
  return checker;
}
