/** Compiles a JSON Schema in the dialect that it names. Only a schema thread may call this: it can take any time. */
import { Ajv, type Options, type ValidateFunction } from "ajv";
import draft04 from "ajv-draft-04";
import { Ajv2019 } from "ajv/dist/2019.js";
import { Ajv2020 } from "ajv/dist/2020.js";
import type { JsonObject } from "../../base/common/json.ts";

/** Patterns such as `[\w-.]` and `\_` are common, and are errors only in Unicode mode. */
function regExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

const OPTIONS: Options = {
  strict: false,
  validateSchema: false,
  validateFormats: false,
  ownProperties: true,
  logger: false,
  // To stop at the first error, Ajv nests a block for each property, which overflows the stack on a wide schema.
  allErrors: true,
  inlineRefs: false,
  code: { optimize: false, regExp: Object.assign(regExp, { code: "regExp" }) },
};
/** Until 2019-09, `$ref` stands for the whole object that holds it. */
const OLDER: Options = { ...OPTIONS, ignoreKeywordsWithRef: true };

/** Without `$schema`, the first of these that can read the schema is taken. */
const DIALECTS = {
  "draft/2020-12": () => new Ajv2020(OPTIONS),
  "draft/2019-09": () => new Ajv2019(OPTIONS),
  "draft-07": () => new Ajv(OLDER),
  "draft-06": () => new Ajv(OLDER).removeKeyword("if").removeKeyword("then").removeKeyword("else"),
  "draft-04": () => new draft04.default(OLDER),
};

export function compile({ $schema, ...schema }: JsonObject): ValidateFunction {
  const named = Object.entries(DIALECTS).find(([name]) => String($schema).includes(`/${name}/`));
  // Release 0.1.0 read every schema as 2020-12, so one that is mislabelled is still read so.
  const dialects = new Set([...(named ? [named[1]] : []), ...Object.values(DIALECTS)]);
  const failures: unknown[] = [];
  for (const create of dialects) {
    try {
      // One instance for each schema, so that no `$id` of one agent's can stand in for another's.
      // An asynchronous validator returns a promise, which would pass for "valid".
      return create().compile({ ...schema, $async: false });
    } catch (error) {
      failures.push(error);
    }
  }
  throw failures[0];
}
