/** The OpenAPI document: requests from the schemas that validate them, and answers from the methods' types. */
import { readFileSync } from "node:fs";
import * as z from "zod";
import { ERROR_CODES } from "../base/common/errors.ts";
import { buildInfo, installed } from "../base/common/install.ts";
import type { MethodTable } from "../base/control/method.ts";
import type { Description } from "../base/control/route.ts";
import { SESSION_COOKIE } from "./credentials.ts";

export type Operation = Description & { verb: string; url: string };
type Schema = z.core.JSONSchema.JSONSchema;

const JSON_TYPE = "application/json";
const ERROR = z.object({
  error: z.enum(ERROR_CODES),
  detail: z.string().describe("The cause, and the fix."),
});

function schemaOf(type: z.ZodType): Schema {
  const { $schema, ...schema } = z.toJSONSchema(type, { io: "input", unrepresentable: "any" });
  return schema;
}

export function openApiDocument(operations: Operation[], methods: MethodTable): object {
  const results = JSON.parse(readFileSync(installed("schema", "results.json"), "utf8")) as Record<
    string,
    Schema
  >;
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of operations) {
    const path = operation.url.replace(/:(\w+)/g, "{$1}");
    const verb = operation.verb.toLowerCase();
    (paths[path] ??= {})[verb] = {
      operationId: `${verb}${path.replace("/api/v1", "")}`.replace(/\W+/g, "_").replace(/_$/, ""),
      summary: operation.summary,
      description: operation.protocol && `The messages are those of ${operation.protocol}.`,
      security: operation.public ? [] : undefined,
      "x-scope": operation.public ? undefined : (operation.scope ?? "admin"),
      ...requestOf(operation, methods),
      responses: responsesOf(operation, results),
    };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Akshi", version: buildInfo().version },
    security: [{ token: [] }, { cookie: [] }],
    paths,
    components: {
      schemas: { Error: schemaOf(ERROR) },
      securitySchemes: {
        token: { type: "http", scheme: "bearer" },
        cookie: {
          type: "apiKey",
          in: "cookie",
          name: SESSION_COOKIE,
          description: "A POST also needs `X-Akshi-Csrf`.",
        },
      },
    },
  };
}

function requestOf(
  { verb, url, method, params, consumes = JSON_TYPE }: Operation,
  methods: MethodTable,
): object {
  const schema = schemaOf(params ?? methods.paramsOf(method ?? "") ?? z.object({}));
  const inPath = [...url.matchAll(/:(\w+)/g)].map(([, name = ""]) => name);
  const parameters: object[] = inPath.map((name) => ({
    name,
    in: "path",
    required: true,
    schema: schema.properties?.[name] ?? { type: "string" },
  }));
  const others = Object.entries(schema.properties ?? {}).filter(([name]) => !inPath.includes(name));
  const required = (schema.required ?? []).filter((name) => !inPath.includes(name));
  if (verb === "GET") {
    const query = others.map(([name, schema]) => ({
      name,
      in: "query",
      required: required.includes(name),
      schema,
    }));
    return { parameters: [...parameters, ...query] };
  }
  if (!params && others.length === 0) return { parameters };
  const body = schema.properties ? { ...schema, properties: Object.fromEntries(others), required } : schema;
  return { parameters, requestBody: { required: true, content: { [consumes]: { schema: body } } } };
}

function responsesOf(
  { status = 200, result, method, protocol, errors }: Operation,
  results: Record<string, Schema>,
): object {
  const content = Array.isArray(result)
    ? Object.fromEntries(result.map((type) => [type, {}]))
    : { [JSON_TYPE]: { schema: result ? schemaOf(result) : method && results[method] } };
  const error = { $ref: "#/components/schemas/Error" };
  const isRpc = protocol !== undefined && !errors;
  const own = errors ? schemaOf(errors) : error;
  const schema = isRpc ? { anyOf: [error, { type: "object", required: ["jsonrpc", "error"] }] } : own;
  return {
    [status]: { description: "Done.", content },
    ...(isRpc && { 202: { description: "A notification was accepted." } }),
    "4XX": { description: "Refused.", content: { [JSON_TYPE]: { schema } } },
    "5XX": {
      description: "The node, or something that it needs, failed.",
      content: { [JSON_TYPE]: { schema } },
    },
  };
}
