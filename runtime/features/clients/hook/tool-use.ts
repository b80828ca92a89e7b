/** What a coding client's tool call amounts to, in our capabilities. */
import { homedir } from "node:os";
import { resolve } from "node:path";
import { parse, type ParseEntry } from "shell-quote";
import { z } from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { validate } from "../../../base/common/validate.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";

export const toolUseSchema = z.object({
  tool_name: z.string().min(1),
  tool_input: z.record(z.string(), z.unknown()),
  cwd: z.string().optional(),
  session_id: z.string().optional(),
});

export type ToolUse = z.infer<typeof toolUseSchema>;

export type Meaning =
  | { kind: "file"; access: "read" | "write"; path: string }
  | { kind: "shell"; line: string; commands: string[]; paths: string[] }
  | { kind: "web"; url: string | null }
  | { kind: "mcp"; server: string; tool: string }
  | { kind: "other" };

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
const SEPARATORS = new Set([";", ";;", "&&", "||", "|", "|&", "&", "(", ")", "<("]);
/** Words that stand before the command itself. */
const PREFIX = /^(\w+=.*|sudo|env|command|exec|time|nohup|xargs|if|then|else|elif|while|until|do|!|\{)$/s;
const ENDING = /^(fi|done|esac|\}|\$)$/;

export function meaningOf({ tool_name: tool, tool_input: input }: ToolUse, cwd: string): Meaning {
  const field = (name: string, usual?: string): string =>
    validate(z.string(), input[name] ?? usual, `${name} of ${tool}`);
  const absolute = (path: string): string => resolve(cwd, path.replace(/^(~|\$HOME)(?=\/|$)/, homedir()));
  const [access, pathField] = FILE_TOOLS.get(tool) ?? [];
  if (access && pathField)
    return { kind: "file", access, path: absolute(field(pathField, pathField === "path" ? "." : undefined)) };
  if (tool === "Bash" || tool === "PowerShell") {
    const line = field("command");
    const commands = commandsIn(line, 0);
    const named = commands
      .map(withoutPrefixes)
      .filter((words) => words.length > 0 && !ENDING.test(words.join()));
    const paths = [...new Set(commands.flat().map((word) => word.replace(/^-[\w-]+=|^@/, "")))].filter(
      (word) => /^[^\s\0]{1,255}$/.test(word),
    );
    return {
      kind: "shell",
      line,
      commands: named.map((words) => words.join(" ")),
      paths: paths.map(absolute),
    };
  }
  if (tool === "WebFetch" || tool === "WebSearch")
    return { kind: "web", url: tool === "WebFetch" ? field("url") : null };
  const [, server, name] = /^mcp__(.+?)__(.+)$/.exec(tool) ?? [];
  return server && name ? { kind: "mcp", server, tool: name } : { kind: "other" };
}

function withoutPrefixes(words: string[]): string[] {
  const start = words.findIndex((word) => !PREFIX.test(word));
  return start < 0
    ? []
    : words
        .slice(start)
        .map((word, index) => (index === 0 ? word.replace(/^\/.*\/s?bin\/|^\/s?bin\//, "") : word));
}

/** The simple commands of a line, with those inside `$()`, backquotes and `sh -c`. It reads text, and cannot know what runs. */
function commandsIn(line: string, depth: number): string[][] {
  const commands: string[][] = [[]];
  const parts = line.replaceAll("\\\n", "").split(/[\n`]/);
  for (const token of parts.flatMap((part) => [...tokensOf(part), { op: ";" } as const])) {
    if (typeof token === "string") commands.at(-1)?.push(token);
    else if ("pattern" in token) commands.at(-1)?.push(token.pattern);
    else if ("op" in token && SEPARATORS.has(token.op)) commands.push([]);
  }
  if (commands.flat().length > DOOR_LIMITS.maxShellWords)
    throw new AkshiError("limit_exceeded", `the command has more than ${DOOR_LIMITS.maxShellWords} words`);
  const isScript = (word: string, index: number, words: string[]): boolean =>
    word.includes("$(") ||
    (index > 0 &&
      /(^|\b)((ba|z|da)?sh -\w*c|eval)$/.test(words.slice(Math.max(0, index - 2), index).join(" ")));
  const inner =
    depth < 3
      ? commands
          .flatMap((words) => words.filter(isScript))
          .flatMap((script) => commandsIn(script.replace(/^[^]*?\$\(/, ""), depth + 1))
      : [];
  return [...commands, ...inner];
}

function tokensOf(part: string): ParseEntry[] {
  try {
    return parse(part, (name) => `$${name}`);
  } catch {
    return part.split(/\s+/);
  }
}
