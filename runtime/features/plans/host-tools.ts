/** The host's own calls, as tools of a plan. */
import { z } from "zod";
import { exactJson, type Json, type JsonObject } from "../../base/common/json.ts";
import type { Permission } from "../../base/config/permissions.ts";

export interface HostTool {
  name: string;
  description: string;
  needs: Permission;
  inputSchema: JsonObject;
  /** The arguments that say what it reaches. Until they are known, only its capability can be checked. */
  reaches: string[];
  /** The host call, and its arguments. */
  call(args: JsonObject): [name: string, args: unknown[]];
  read(reply: unknown): Json;
}

const text = z.string();
const parsed = (reply: unknown): Json => exactJson(String(reply));

function tool<Shape extends z.ZodRawShape>(
  name: string,
  description: string,
  needs: Permission,
  shape: Shape,
  call: (args: z.infer<z.ZodObject<Shape>>) => [string, unknown[]],
  read = (reply: unknown): Json => (reply ?? null) as Json,
): HostTool {
  const inputSchema = z.toJSONSchema(z.strictObject(shape)) as JsonObject;
  return {
    name,
    description,
    needs,
    inputSchema,
    reaches: ["path", "url", "method", "headers", "pattern"],
    call: call as HostTool["call"],
    read,
  };
}

export const HOST_TOOLS: HostTool[] = [
  tool("files.read", "Gives a file's text.", "filesystem.read", { path: text }, ({ path }) => [
    "files.read",
    [path],
  ]),
  tool(
    "files.list",
    "Gives the files of a folder, as [{name, size}].",
    "filesystem.read",
    { path: text, pattern: text.optional() },
    ({ path, pattern = "*" }) => ["files.find", [path, pattern]],
  ),
  tool(
    "files.write",
    "Replaces a file.",
    "filesystem.write",
    { path: text, content: text },
    ({ path, content }) => ["files.write", [path, Buffer.from(content)]],
  ),
  tool(
    "files.append",
    "Adds to a file.",
    "filesystem.write",
    { path: text, content: text },
    ({ path, content }) => ["files.append", [path, Buffer.from(content)]],
  ),
  tool(
    "http.request",
    "Gives {status, headers, body}.",
    "http.request",
    { url: text, method: text.optional(), headers: z.record(text, text).optional(), body: text.optional() },
    ({ method = "GET", url, headers = {}, body = "" }) => [
      "host.http-request",
      [method, url, JSON.stringify(headers), body],
    ],
    parsed,
  ),
  tool("journal.append", "Adds an entry to the journal.", "journal.write", { text }, (args) => [
    "host.journal-append",
    [args.text],
  ]),
  tool(
    "journal.read",
    "Gives the journal's entries after a sequence number.",
    "journal.read",
    { since: z.int().min(0).optional() },
    ({ since = 0 }) => ["host.journal-read", [since]],
    parsed,
  ),
];
