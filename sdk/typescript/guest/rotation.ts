import { AkshiError } from "./errors.ts";
import { files, type FileEntry } from "./files.ts";
import { findings } from "./findings.ts";

/** How far one file has been read. It is stored under the file's identity, and so survives renaming. */
export interface Mark<State> {
  v: 1;
  name: string;
  /** The last name that matched the pattern. */
  source: string;
  /** Its name no longer matches the pattern. */
  rotated?: boolean;
  /** When it was first missed. */
  goneMs?: number;
  cursor?: string;
  size?: number;
  modifiedMs?: number;
  /** What stands after the cursor. */
  left?: "lines" | "piece";
  state?: State;
}

const PREFIX = "file:";
/** A file that is moved away and back within this time is not read again. */
const REMEMBER_GONE_MS = 3_600_000;
const CHECKPOINTS_PER_REPORT = 1000;
/** What rotation puts after a name: a number or a date. */
const GENERATION = /^([._-]\d[\d._T-]*|\.old)$/;

export function markCheckpoint(identity: string, mark: Mark<unknown> | null): Record<string, string | null> {
  return { [PREFIX + identity]: mark && JSON.stringify(mark) };
}

export function loadMarks<State>(): Map<string, Mark<State>> {
  const marks = new Map<string, Mark<State>>();
  for (const [key, value] of findings.checkpoints(PREFIX)) {
    const mark = JSON.parse(value) as Mark<State>;
    if (mark.v !== 1) throw new AkshiError("storage_error", "a newer release wrote this agent's checkpoints");
    marks.set(key.slice(PREFIX.length), mark);
  }
  return marks;
}

/** Works out what became of each known file, stores that, and pairs every file to read with its mark. */
export function reconcile<State>(
  directory: string,
  listed: FileEntry[],
  marks: Map<string, Mark<State>>,
): [FileEntry, Mark<State>][] {
  const matching = new Map(listed.map((file) => [file.identity, file]));
  const search = searcher(directory);
  const pairs = new Map<string, [FileEntry, Mark<State>]>();
  const changes: [string, Mark<State> | null][] = [];
  /** Marks whose file has just lost its name or its content, which may live on in another file. */
  const displaced: Mark<State>[] = [];

  const vanished = new Set<Mark<State>>();
  const present = [...marks.values()].filter(({ goneMs }) => !goneMs);
  const byName = new Map(present.map((mark) => [mark.name, mark]));

  for (const [identity, mark] of marks) {
    if (mark.goneMs && byName.has(mark.name)) {
      // Another file took its place, so whatever has its identity next is a stranger.
      changes.push([identity, null]);
      continue;
    }
    const matches = matching.has(identity);
    const file = matching.get(identity) ?? (mark.goneMs ? undefined : renamed(identity, mark, search));
    const changed = file && (file.size !== mark.size || file.modifiedMs !== mark.modifiedMs);
    const rewritten = changed && continues(file, mark) === false;
    if (!mark.goneMs && (rewritten || file?.name !== mark.name)) displaced.push(mark);

    if (file && !changed && file.name === mark.name && !mark.goneMs && !mark.rotated === matches) {
      pairs.set(identity, [file, mark]);
    } else if (file && rewritten && matches) {
      pairs.set(identity, [file, newMark(file)]);
      changes.push([identity, newMark(file)]);
    } else if (file && !rewritten) {
      const source = matches ? file.name : mark.source;
      const moved = { ...mark, name: file.name, source, rotated: !matches, goneMs: undefined };
      pairs.set(identity, [file, moved]);
      if (file.name !== mark.name || mark.goneMs) changes.push([identity, moved]);
    } else if (!mark.goneMs) {
      vanished.add(mark);
      changes.push([identity, { ...mark, goneMs: Date.now() }]);
    } else if (Date.now() - mark.goneMs > REMEMBER_GONE_MS) changes.push([identity, null]);
  }

  const adopted = new Map<string, Mark<State>>();
  const adopt = (file: FileEntry, mark: Mark<State>): void => {
    pairs.set(file.identity, [file, mark]);
    adopted.set(file.identity, mark);
  };
  const copyOf = (file: FileEntry, origins: Mark<State>[]): Partial<Mark<State>> | undefined => {
    const origin = origins.find((mark) => continues(file, mark));
    return origin && { cursor: origin.cursor, state: origin.state };
  };
  const isUnread = (file: FileEntry): boolean => pairs.get(file.identity)?.[1].cursor === undefined;

  // The copy that copytruncate leaves, and generations that came and went between two ticks.
  for (const mark of displaced.filter(({ rotated }) => !rotated)) {
    for (const file of search(`${escapeGlob(mark.name)}?*`)) {
      const isNew = !matching.has(file.identity) && isUnread(file) && isGeneration(file.name, mark.name);
      if (!isNew || file.modifiedMs < (mark.modifiedMs ?? Infinity)) continue;
      const copy = copyOf(file, [mark]);
      if (copy || file.modifiedMs !== mark.modifiedMs) {
        adopt(file, { ...newMark(file), source: mark.source, rotated: true, ...copy });
      }
    }
  }

  // A new file may hold text that was read already: an editor or rsync replaced it, or it is a copy.
  for (const file of matching.values()) {
    if (!isUnread(file)) continue;
    if (!pairs.has(file.identity)) pairs.set(file.identity, [file, newMark(file)]);
    if (byName.size === 0) continue;
    const [replaced, original] = [
      byName.get(file.name),
      byName.get(file.name.replace(/[._-]\d[\d._T-]*$/, "")),
    ];
    const origins = [replaced && vanished.has(replaced) && replaced, original !== replaced && original];
    const copy = copyOf(
      file,
      origins.filter((mark) => !!mark),
    );
    if (copy) adopt(file, { ...newMark(file), ...copy });
  }

  // Copies are stored first: a crash must not leave one without the cursor that its original gave up.
  const ordered = [...adopted, ...changes.filter(([identity]) => !adopted.has(identity))];
  while (ordered.length > 0) {
    const some = ordered.splice(0, CHECKPOINTS_PER_REPORT).map((change) => markCheckpoint(...change));
    findings.report([], Object.assign({}, ...some));
  }
  return [...pairs.values()];
}

function newMark<State>({ name }: FileEntry): Mark<State> {
  return { v: 1, name, source: name };
}

function isGeneration(name: string, base: string): boolean {
  return name.startsWith(base) && GENERATION.test(name.slice(base.length));
}

function escapeGlob(name: string): string {
  return name.replace(/[\\*?[{]/g, "\\$&");
}

/** Whether a file holds the text that a mark has read. Undefined when it cannot be read. */
function continues(file: FileEntry, { cursor }: Mark<unknown>): boolean | undefined {
  return orElse(
    undefined,
    () => !files.fsTail(file.path, cursor, { maxLines: 1, maxBytes: 1, acceptCopy: true }).restarted,
  );
}

/** Looks for a file that left the pattern: first under names like its own, then anywhere. */
function renamed(
  identity: string,
  mark: Mark<unknown>,
  search: (glob: string) => FileEntry[],
): FileEntry | undefined {
  const [, folder = "", stem = ""] = /^(.*\/)?(.[^.]*)/s.exec(escapeGlob(mark.name)) ?? [];
  const alike = [`${folder}${stem}*`, `**/${stem}*`];
  // With nothing read yet, only the name tells it from another file that was given its identity.
  for (const glob of mark.size === 0 ? alike : [...alike, `${folder}*`]) {
    const file = search(glob).find((candidate) => candidate.identity === identity);
    // Under the same name, it was the pattern that changed.
    if (file) return file.name !== mark.name || mark.rotated ? file : undefined;
  }
  return undefined;
}

function searcher(directory: string): (glob: string) => FileEntry[] {
  const done = new Map<string, FileEntry[]>();
  return (glob) => {
    const found = done.get(glob) ?? orElse([], () => files.fsList(directory, glob));
    done.set(glob, found);
    return found;
  };
}

function orElse<T>(fallback: T, call: () => T): T {
  try {
    return call();
  } catch (error) {
    if (error instanceof AkshiError) return fallback;
    throw error;
  }
}
