/** Puts our entries into a client's file, or with none takes them out, and leaves the user's own as they are. */
import { isDeepStrictEqual } from "node:util";
import { applyEdits, type JSONPath, modify, parse, type ParseError, printParseErrorCode } from "jsonc-parser";
import { AkshiError } from "../../../base/common/errors.ts";
import { isObject } from "../../../base/common/json.ts";
import { appendTable, editToml, tomlKey } from "../../../base/config/edit.ts";
import { parseToml } from "../../../base/config/locate.ts";

export type Entries = Record<string, Record<string, unknown>>;

const HOOK_MARK = "# akshi";
const [BEGIN, END] = ["<!-- akshi connect: begin -->", "<!-- akshi connect: end -->"];

function parseJsonc(text: string, file: string): Record<string, unknown> {
  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }) ?? {};
  const [error] = errors;
  if (!error && isObject(value)) return value;
  const cause = error
    ? `:${text.slice(0, error.offset).split("\n").length}: ${printParseErrorCode(error.error)}`
    : ": not an object";
  throw new AkshiError("invalid_config", `${file}${cause}. Mend the file; nothing was changed.`);
}

function editJsonc(text: string, path: JSONPath, value: unknown): string {
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = {
    insertSpaces: !indent.startsWith("\t"),
    tabSize: indent.length,
    eol: "\n",
    keepLines: false,
  };
  // At the front, an entry neither takes the comment of the user's last line nor reformats it.
  const edits = modify(text || "{}\n", path, value, { formattingOptions, getInsertionIndex: () => 0 });
  return applyEdits(text || "{}\n", edits);
}

const tableIn = (parent: unknown, key: string): Record<string, unknown> =>
  isObject(parent) && isObject(parent[key]) ? parent[key] : {};

function isOurs(name: string, entry: unknown): boolean {
  const args = isObject(entry) && Array.isArray(entry.args) ? entry.args : [];
  return (
    name.startsWith("akshi-") &&
    args.includes("--config") &&
    (args.includes("mcp-serve") || args.includes("proxy"))
  );
}

export function hasOurServers(text: string, file: string, key: string): boolean {
  return mergeServers(text, file, key, {}) !== text;
}

export function mergeServers(text: string, file: string, key: string, wanted: Entries): string {
  const isToml = file.endsWith(".toml");
  const present = tableIn(isToml ? parseToml(text, file) : parseJsonc(text, file), key);
  let merged = text;
  for (const name of new Set([...Object.keys(present), ...Object.keys(wanted)])) {
    const [old, entry] = [present[name], Object.hasOwn(wanted, name) ? wanted[name] : undefined];
    if (old !== undefined && !isOurs(name, old)) {
      if (entry)
        throw new AkshiError(
          "conflict",
          `${file} has a server of your own named ${name}. Rename it; nothing was changed.`,
        );
    } else if (entry && isObject(old)) {
      // Keys that the user added to our entry, such as its env, stay.
      for (const [field, value] of Object.entries(entry).filter(
        ([one, given]) => !isDeepStrictEqual(old[one], given),
      ))
        merged = (isToml ? editToml : editJsonc)(merged, [key, name, field], value);
    } else if (!isToml) merged = editJsonc(merged, [key, name], entry);
    else
      merged = entry
        ? appendTable(merged, `[${key}.${tomlKey(name)}]`, entry)
        : editToml(merged, [key, name], undefined).replace(/\n\n$/, "\n");
  }
  // A table written inline cannot be added to.
  if (isToml) parseToml(merged, file);
  return merged;
}

/** A missing program exits 127, which would let the call run. */
export function mergeHook(text: string, file: string, command: string | undefined): string {
  const groups = tableIn(parseJsonc(text, file), "hooks").PreToolUse;
  const index = Array.isArray(groups)
    ? groups.findIndex((group) => JSON.stringify(group).includes(`${HOOK_MARK}"`))
    : -1;
  const wanted = command && {
    matcher: "*",
    hooks: [{ type: "command", command: `${command} || exit 2 ${HOOK_MARK}`, timeout: 60 }],
  };
  if (isDeepStrictEqual(index < 0 ? undefined : (groups as unknown[])[index], wanted)) return text;
  return editJsonc(text, ["hooks", "PreToolUse", index], wanted);
}

export function mergeInstructions(text: string, instructions: string | undefined): string {
  const block =
    instructions === undefined ? "" : `${BEGIN}\n${instructions.replaceAll(END, "").trim()}\n${END}\n`;
  const [start, end] = [text.indexOf(BEGIN), text.indexOf(END)];
  if (start < 0 || end < start) return block === "" || text === "" ? text + block : `${text}\n${block}`;
  const before = text.slice(0, start);
  return (block === "" ? before.replace(/\n$/, "") : before) + block + text.slice(end + END.length + 1);
}
