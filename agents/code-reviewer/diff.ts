/** Unified diffs, from git or from `diff -u`, read a few lines at a time. */

export interface ChangedFile {
  path: string;
  status: "modified" | "added" | "deleted" | "renamed" | "copied";
  /** Before a rename or a copy. */
  old_path?: string;
  binary?: boolean;
}

export interface Row {
  /** In the new file; in the old one if the file was deleted. Other removed lines have none. */
  line?: number;
  /** With its `+`, `-` or space. */
  text: string;
}

/** A hunk, or part of one that is too long. */
export interface Hunk {
  file: ChangedFile;
  rows: Row[];
}

export interface DiffState {
  carry: string;
  file?: ChangedFile;
  /** A `diff --git` line has begun the file, and its `---` line is still to come. */
  announced?: boolean;
  /** The hunk that is open: the next line of each side, and how many are left. */
  open?: { old: number; new: number; oldLeft: number; newLeft: number; rows: Row[]; chars: number };
}

export interface Parsed {
  /** Those that have ended. */
  files: ChangedFile[];
  hunks: Hunk[];
}

const HUNK = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/;
/** What a line's number takes up in a prompt. */
export const ROW_OVERHEAD = 8;

export function readDiff(lines: string[], last: boolean, maxChars: number, state: DiffState): Parsed {
  const parsed: Parsed = { files: [], hunks: [] };
  const flush = (): void => {
    const { file, open } = state;
    if (!file || !open?.rows.length) return;
    parsed.hunks.push({ file, rows: open.rows });
    [open.rows, open.chars] = [[], 0];
  };
  const begin = (file?: ChangedFile): void => {
    if (state.file) parsed.files.push(state.file);
    [state.file, state.announced] = [file, false];
  };
  for (const line of lines) {
    const { open } = state;
    // Editors strip the space of an empty context line.
    const sign = line[0] ?? " ";
    if (open && sign === "\\") continue;
    if (open && open.oldLeft + open.newLeft > 0 && "+- ".includes(sign)) {
      const text = line.slice(0, maxChars - ROW_OVERHEAD);
      if (open.chars + text.length + ROW_OVERHEAD > maxChars) flush();
      const number = state.file?.status === "deleted" ? open.old : sign === "-" ? undefined : open.new;
      open.rows.push({ line: number, text });
      open.chars += text.length + ROW_OVERHEAD;
      if (sign !== "+") [open.old, open.oldLeft] = [open.old + 1, open.oldLeft - 1];
      if (sign !== "-") [open.new, open.newLeft] = [open.new + 1, open.newLeft - 1];
      continue;
    }
    flush();
    state.open = undefined;
    readHeader(line, state, begin);
  }
  if (last) {
    flush();
    begin();
  }
  return parsed;
}

function readHeader(line: string, state: DiffState, begin: (file: ChangedFile) => void): void {
  if (line.startsWith("diff --git ")) {
    const [, quoted, plain] = /(?: ("[bw]\/.*")| ([bw]\/.*))$/.exec(line) ?? [];
    begin({ path: pathOf(quoted ?? plain ?? line.slice(line.lastIndexOf(" ") + 1)), status: "modified" });
    state.announced = true;
    return;
  }
  const binary = /^Binary files .* and (.*) differ$/.exec(line)?.[1];
  if (!state.announced && (binary || line.startsWith("--- ")))
    begin({ path: pathOf(binary ?? line.slice(4)), status: "modified" });
  const { file } = state;
  if (!file) return;

  const [, oldStart, oldCount = 1, newStart, newCount = 1] = HUNK.exec(line) ?? [];
  const [, moved, side, path = ""] = /^(rename|copy) (from|to) (.*)$/.exec(line) ?? [];
  if (oldStart) {
    state.open = {
      old: Number(oldStart),
      new: Number(newStart),
      oldLeft: Number(oldCount),
      newLeft: Number(newCount),
      rows: [],
      chars: 0,
    };
  } else if (moved) {
    file.status = moved === "copy" ? "copied" : "renamed";
    file[side === "from" ? "old_path" : "path"] = unquoted(path);
  } else if (/^(new file mode |--- \/dev\/null)/.test(line)) file.status = "added";
  else if (/^(deleted file mode |\+\+\+ \/dev\/null)/.test(line)) file.status = "deleted";
  else if (line.startsWith("+++ ")) file.path = pathOf(line.slice(4));
  else if (binary || line === "GIT binary patch") file.binary = true;
  if (oldStart || binary) state.announced = false;
}

/** Without the time that `diff` puts after a tab, and without git's `a/` or `b/`. */
function pathOf(field: string): string {
  return unquoted(field.split("\t")[0] ?? "").replace(/^[abiw]\//, "");
}

/** Git quotes a name with unusual characters, and writes their UTF-8 bytes in octal. */
function unquoted(name: string): string {
  if (!/^".*"$/.test(name)) return name;
  const escapes: Record<string, string> = { t: "\t", n: "\n" };
  const bytes = name
    .slice(1, -1)
    .replace(/\\(?:([0-7]{3})|(.))/g, (_, octal?: string, other = "") =>
      octal ? String.fromCharCode(parseInt(octal, 8)) : (escapes[other] ?? other),
    );
  try {
    return decodeURIComponent(escape(bytes));
  } catch {
    return bytes;
  }
}
