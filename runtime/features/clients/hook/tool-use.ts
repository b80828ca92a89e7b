/** What a coding client's tool call amounts to, in our capabilities. */
import { resolve } from "node:path";
import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { shellQuote } from "../../../base/common/strings.ts";
import { validate } from "../../../base/common/validate.ts";
import {
  PATH_KEY,
  pathsIn,
  pathsOf,
  PROSE_KEY,
  stringsIn,
} from "../../../engine/capabilities/mcp/arguments.ts";
import { expandBraces, plain } from "./glob.ts";
import { touchesOfScript } from "./shell/script.ts";
import { type Place, type Touch, urlTouch } from "./touch.ts";

export const toolUseSchema = z.object({
  tool_name: z.string().min(1),
  tool_input: z.record(z.string(), z.unknown()),
  cwd: z.string().optional(),
  session_id: z.string().optional(),
});

export type ToolUse = z.infer<typeof toolUseSchema>;

/** What the call is on the whole. */
export type Purpose =
  | { kind: "file"; access: "read" | "write"; path: string }
  | { kind: "shell"; line: string }
  | { kind: "web"; url: URL | null }
  | { kind: "mcp"; server: string; tool: string }
  | { kind: "other" };

export interface Meaning {
  purpose: Purpose;
  touches: Touch[];
}

/** For each tool on files: whether it writes, and the field that holds its path. */
const FILE_TOOLS = new Map<string, ["read" | "write", string]>([
  ["Read", ["read", "file_path"]],
  ["NotebookRead", ["read", "notebook_path"]],
  ["Glob", ["read", "path"]],
  ["Grep", ["read", "path"]],
  ["LS", ["read", "path"]],
  ["Write", ["write", "file_path"]],
  ["Edit", ["write", "file_path"]],
  ["MultiEdit", ["write", "file_path"]],
  ["NotebookEdit", ["write", "notebook_path"]],
]);
const COMMAND_KEY = /^(command|commandline|cmd|cmdline|shell|bash)s?$/;
const URL_KEY = /^(url|uri|href|endpoint)s?$/;
const WRITING_TOOL = /write|edit|save|create|delete|remove|move|rename|patch|append|download/i;

export function meaningOf({ tool_name: tool, tool_input: input }: ToolUse, place: Place): Meaning {
  const field = (name: string, usual?: string): string =>
    validate(z.string(), input[name] ?? usual, `${name} of ${tool}`);
  const absolute = (path: string, from = place.cwd): string =>
    resolve(
      from,
      path.replace(/^(~|\$HOME)(?=\/|$)/, () => place.home),
    );
  const [access, pathField] = FILE_TOOLS.get(tool) ?? [];
  if (access && pathField) {
    const path = absolute(field(pathField, pathField === "path" ? "." : undefined));
    const globs =
      tool === "Grep" ? field("glob", "").split(/\s+/) : tool === "Glob" ? [field("pattern", "")] : [];
    const touches = globs
      .flatMap(expandBraces)
      .flatMap((glob) => glob.split(","))
      .filter((glob) => glob !== "" && !glob.startsWith("!"))
      .flatMap((glob): Touch[] => [
        { kind: "path", access, path: absolute(plain(glob), path) },
        // Glob gives only names, and Grep what is in the files.
        ...(tool === "Grep" ? [{ kind: "path", access, path, glob } as const] : []),
      ]);
    return { purpose: { kind: "file", access, path }, touches };
  }
  if (tool === "Bash" || tool === "PowerShell") {
    const line = field("command");
    const script = tool === "Bash" ? line : line.replaceAll("\\", "/").replaceAll("`", "");
    return { purpose: { kind: "shell", line }, touches: touchesOfScript(script, place) };
  }
  if (tool === "WebSearch") return { purpose: { kind: "web", url: null }, touches: [] };
  if (tool === "WebFetch") {
    if (!URL.canParse(field("url")))
      throw new AkshiError("invalid_argument", `${tool} was given no valid URL`);
    return { purpose: { kind: "web", url: new URL(field("url")) }, touches: [] };
  }
  return byArguments(tool, input, place);
}

/** A client's own tool acts on this machine. An MCP server's may mean another, so it needs no further grant. */
function byArguments(tool: string, input: Record<string, unknown>, place: Place): Meaning {
  const [, server, name] = /^mcp__(.+?)__(.+)$/.exec(tool) ?? [];
  const certain = name === undefined;
  const access = WRITING_TOOL.test(name ?? tool) ? "write" : "read";
  const strings = stringsIn(withCommandLines(input));
  const moved = strings.filter(({ key }) => /^(cwd|workdir|directory|dir)$/.test(key)).slice(0, 1);
  const [cwd = place.cwd] = moved.flatMap((one) => pathsOf(one, [place.cwd], place.home));
  const lines = strings.flatMap(({ key, value }) => (COMMAND_KEY.test(key) ? value : []));
  const line = lines.join("\n");
  const touches = [
    ...touchesOfScript(line, { ...place, cwd }),
    ...pathsIn(input, [...new Set([place.cwd, cwd])], place.home).map((path): Touch => ({
      kind: "path",
      path,
      access,
    })),
    ...strings.flatMap(({ key, value }): Touch[] => {
      if (/^[a-z][\w+.-]*:\/\/\S+$/i.test(value) && !PROSE_KEY.test(key))
        return urlTouch(value, "GET", certain && URL_KEY.test(key));
      if (URL_KEY.test(key) || /^host(name)?$/.test(key)) return urlTouch(value);
      const paths = certain && PATH_KEY.test(key) ? pathsOf({ key, value }, [cwd], place.home) : [];
      return paths.map((path) => ({ kind: "path", path, access, certain }));
    }),
  ];
  if (server && name) return { purpose: { kind: "mcp", server, tool: name }, touches };
  return { purpose: lines.length > 0 ? { kind: "shell", line } : { kind: "other" }, touches };
}

/** A command may come as a list of words, or as a program with `args`. */
function withCommandLines(input: Record<string, unknown>): Record<string, unknown> {
  const { command = input.cmd, args = input.argv } = input;
  const quoted = (words: unknown): string[] =>
    Array.isArray(words) ? words.map((word) => shellQuote(String(word))) : [];
  const words = [...(typeof command === "string" ? [command] : quoted(command)), ...quoted(args)];
  return (command ?? input.argv) && words.length > 0
    ? { ...input, cmd: undefined, command: words.join(" ") }
    : input;
}
