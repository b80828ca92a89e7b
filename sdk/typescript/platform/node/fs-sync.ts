/** The synchronous calls of `fs`, on wit/files.wit. It knows files alone, so a folder is where files are. */
import { AkshiError } from "../../guest/errors.ts";
import { type FileEntry, files } from "../../guest/files.ts";
import { WORKING_DIRECTORY } from "../paths.ts";
import { stdio, write } from "../stdio.ts";
import { Buffer } from "./buffer.ts";

type Path = string | URL | number;
type Options = BufferEncoding | { encoding?: BufferEncoding | null; flag?: string } | null;

const ERRNO: Record<string, string> = {
  not_found: "ENOENT",
  path_denied: "EACCES",
  capability_denied: "EACCES",
};
const STANDARD: Record<string, number> = { "/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2 };

const optionsOf = (given?: Options) =>
  typeof given === "string" ? { encoding: given, flag: undefined } : (given ?? {});
const failure = (code: string, detail: string, path: Path, cause?: unknown): Error =>
  Object.assign(new Error(`${code}: ${detail}`, { cause }), { code, path: String(path) });

/** Gives `work` the path as the host knows it, and the host's error Node's code. */
function onPath<T>(path: Path, work: (named: string) => T): T {
  const text =
    typeof path === "object" && "pathname" in path ? decodeURIComponent(path.pathname) : String(path);
  try {
    return work(
      `${text}/`.startsWith(`${WORKING_DIRECTORY}/`) ? `.${text.slice(WORKING_DIRECTORY.length)}` : text,
    );
  } catch (error) {
    throw error instanceof AkshiError
      ? failure(ERRNO[error.code] ?? "EIO", error.detail, path, error)
      : error;
  }
}

export function readFileSync(path: Path, options?: Options): string | Buffer {
  const isInput = (STANDARD[String(path)] ?? path) === 0;
  const bytes = isInput ? new TextEncoder().encode(stdio.input) : onPath(path, files.fsReadBytes);
  const { encoding } = optionsOf(options);
  if (/^utf-?8$/i.test(encoding ?? "")) return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  return encoding ? Buffer.from(bytes).toString(encoding) : Buffer.from(bytes);
}

export function writeFileSync(path: Path, data: string | Uint8Array, options?: Options): void {
  const { encoding, flag = "w" } = optionsOf(options);
  const content = typeof data === "string" && encoding ? Buffer.from(data, encoding) : data;
  const descriptor = STANDARD[String(path)] ?? path;
  if (descriptor === 1 || descriptor === 2)
    return write(descriptor === 1 ? "info" : "warn", Buffer.from(content).toString());
  if (flag.includes("x") && existsSync(path)) throw failure("EEXIST", `${String(path)} already exists`, path);
  onPath(path, (named) => (flag.includes("a") ? files.fsAppend : files.fsWrite)(named, content));
}

export const appendFileSync = (path: Path, data: string | Uint8Array, options?: Options): void =>
  writeFileSync(path, data, { flag: "a", ...optionsOf(options) });
export const unlinkSync = (path: Path): void => onPath(path, files.fsRemove);
export const copyFileSync = (from: Path, to: Path): void => writeFileSync(to, readFileSync(from));

export function renameSync(from: Path, to: Path): void {
  if (onPath(from, String) === onPath(to, String)) return;
  copyFileSync(from, to);
  unlinkSync(from);
}

export function rmSync(path: Path, { force = false } = {}): void {
  if (!force || existsSync(path)) unlinkSync(path);
}

/** A write makes the folders that it needs, so nothing is left to do here. */
export const mkdirSync = (): void => undefined;

function kindOf(isFile: boolean): Record<"isFile" | "isDirectory" | "isSymbolicLink", () => boolean> {
  return { isFile: () => isFile, isDirectory: () => !isFile, isSymbolicLink: () => false };
}

export function readdirSync(path: Path, { withFileTypes = false, recursive = false } = {}): unknown[] {
  const listed = (pattern: string): FileEntry[] => onPath(path, (named) => files.fsList(named, pattern));
  const isFile = new Map<string, boolean>();
  for (const { name } of [...listed("**/*"), ...listed(".*")]) {
    const parts = name.split("/");
    for (let depth = 1; depth <= (recursive ? parts.length : 1); depth++)
      isFile.set(parts.slice(0, depth).join("/"), depth === parts.length);
  }
  return [...isFile.keys()].sort().map((name) => {
    if (!withFileTypes) return name;
    const parts = name.split("/");
    return {
      name: parts.pop(),
      parentPath: [String(path), ...parts].join("/"),
      ...kindOf(isFile.get(name) === true),
    };
  });
}

function fileAt(named: string): Pick<FileEntry, "size" | "modifiedMs"> | undefined {
  const [, folder = ".", base = ""] = /^(?:(.*)\/)?(.*)$/s.exec(named) ?? [];
  try {
    return files.fsList(folder || "/", base.replace(/[^\w.-]/gu, "?")).find(({ name }) => name === base);
  } catch {
    // A file may be granted without its folder.
    try {
      return { size: files.fsReadBytes(named).length, modifiedMs: 0 };
    } catch {
      return undefined;
    }
  }
}

export function statSync(path: Path, { throwIfNoEntry = true } = {}): object | undefined {
  if (!throwIfNoEntry && !existsSync(path)) return undefined;
  return onPath(path, (named) => {
    const file = fileAt(named);
    // Listing fails unless it is a folder.
    if (!file) files.fsList(named, "akshi-no-such-name");
    const { size = 0, modifiedMs = 0 } = file ?? {};
    return { size, mtimeMs: modifiedMs, mtime: new Date(modifiedMs), ...kindOf(file !== undefined) };
  });
}

export const lstatSync = statSync;
export const accessSync = (path: Path): void => void statSync(path);

export function existsSync(path: Path): boolean {
  try {
    return (accessSync(path), true);
  } catch {
    return false;
  }
}
