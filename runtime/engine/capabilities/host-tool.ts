import * as z from "zod";
import { exactJson, type Json, type JsonObject } from "../../base/common/json.ts";

/** An operation as a tool with named arguments, which a plan or a model can call. */
export interface HostTool {
  name: string;
  description: string;
  inputSchema: JsonObject;
  /** The arguments that say what it reaches. Until they are known, only its capability can be checked. */
  reaches: string[];
  /** The operation's own arguments. */
  args(given: JsonObject): unknown[];
  read(reply: unknown): Json;
}

interface Declared<Shape extends z.ZodRawShape> {
  name: string;
  description: string;
  input: Shape;
  reaches?: (keyof Shape & string)[];
  args(given: z.infer<z.ZodObject<Shape>>): unknown[];
  /** The operation's reply is JSON text. */
  json?: boolean;
}

/** The schema is made when a plan first asks, as most nodes never run one. */
export function hostTool<Shape extends z.ZodRawShape>({
  name,
  description,
  input,
  reaches = [],
  args,
  json,
}: Declared<Shape>): () => HostTool {
  return () => ({
    name,
    description,
    inputSchema: z.toJSONSchema(z.strictObject(input)) as JsonObject,
    reaches,
    args: args as HostTool["args"],
    read: (reply) => (json ? exactJson(String(reply)) : ((reply ?? null) as Json)),
  });
}
