/** Reads whole documents, such as reports and diffs, in pieces that fit a tick's fuel. */
import { AkshiError, type Context, type FileEntry, type Finding } from "akshi-sdk";

const PREFIX = "document:";
const CHUNK_BYTES = 65_536;
const PIECE_CHARS = { least: 256, most: 8192 };
/** The rest of a longer line is left out. */
const MAX_LINE_CHARS = 4000;
/** A file that has been still this long is taken to be complete. */
const SETTLE_MS = 1000;
/** With less than this share of its fuel left, a tick leaves the rest to the next. */
const RESERVE = 0.6;
/** Errors that concern one file, and so must not keep the others from being read. */
const FILE_TROUBLE = ["not_found", "io_error", "invalid_argument"];

export interface Piece {
  /** The file's name in the workspace. */
  source: string;
  /** Tells this writing of the file from earlier ones. */
  run: string;
  /** Counts from 0 within a run. */
  index: number;
  text: string;
  last: boolean;
}

export interface Reader<State> {
  /** What the densest text costs it. Pieces are sized by this. */
  fuelPerChar: number;
  /** `head` is the start of the file. The state is stored as JSON between pieces. */
  start(source: string, head: string): State;
  /** After a crash a piece may come again, with the same state. Its findings are stored once. */
  take(piece: Piece, state: State): Finding[];
}

interface Place<State> {
  format: 1;
  /** The file as it was when this was stored. */
  size: number;
  modifiedMs: number;
  run: string;
  index: number;
  /** Where the current chunk starts, and how much of it has been taken. */
  cursor?: string;
  offset: number;
  done: boolean;
  state?: State;
}

/** Gives `reader` what is new in the workspace. A file that only grew goes on; one rewritten starts again. */
export function readDocuments<State>(ctx: Context, defaultPattern: string, reader: Reader<State>): void {
  const { workspace_dir: directory, file_pattern: pattern = defaultPattern, once } = ctx.job();
  if (!directory) throw new AkshiError("invalid_config", "set workspace_dir to the folder to watch");
  const reserve = ctx.fuelLeft() * RESERVE;
  const stored = ctx.checkpoints(PREFIX);
  const files = listed(ctx, directory, pattern, once).sort((one, other) => one.modifiedMs - other.modifiedMs);

  const present = new Set(files.map(({ name }) => PREFIX + name));
  const gone = [...stored.keys()].filter((key) => !present.has(key));
  if (gone.length > 0) ctx.report([], Object.fromEntries(gone.map((key) => [key, null])));

  let started = false;
  const mayGoOn = (): boolean => {
    const may = !started || ctx.fuelLeft() >= reserve;
    started = true;
    return may;
  };
  for (const file of files) {
    const known = JSON.parse(stored.get(PREFIX + file.name) ?? "null") as Place<State> | null;
    const same = known?.size === file.size && known.modifiedMs === file.modifiedMs;
    if (same && known.done) continue;
    if (!once && Math.abs(Date.now() - file.modifiedMs) < SETTLE_MS) {
      ctx.again(SETTLE_MS);
      continue;
    }
    const continues = known && (same || file.size > known.size);
    if (!readFile(ctx, file, continues ? known : beginning(file), reader, mayGoOn)) return ctx.again();
  }
}

/** On a running node, the folder may be made later. */
function listed(ctx: Context, directory: string, pattern: string, once: boolean): FileEntry[] {
  try {
    return ctx.fsList(directory, pattern);
  } catch (error) {
    if (once || !(error instanceof AkshiError) || error.code !== "not_found") throw error;
    return [];
  }
}

function beginning<State>({ name, size, modifiedMs }: FileEntry): Place<State> {
  return { format: 1, size, modifiedMs, run: `${modifiedMs}:${name}`, index: 0, offset: 0, done: false };
}

/** False when the tick's fuel ran low first. */
function readFile<State>(
  ctx: Context,
  file: FileEntry,
  from: Place<State>,
  reader: Reader<State>,
  mayGoOn: () => boolean,
): boolean {
  const place = { ...from, size: file.size, modifiedMs: file.modifiedMs, done: false };
  while (!place.done) {
    let chunk;
    try {
      chunk = ctx.fsTail(file.path, place.cursor, { maxBytes: CHUNK_BYTES, flush: true });
    } catch (error) {
      if (!(error instanceof AkshiError) || !FILE_TROUBLE.includes(error.code)) throw error;
      ctx.logWarn(`Skipped ${file.name}: ${error.detail}.`);
      return true;
    }
    if (chunk.restarted && place.cursor) return readFile(ctx, file, beginning(file), reader, mayGoOn);
    const text = (place.cursor && !chunk.continued ? "\n" : "") + chunk.lines.join("\n");
    const state = (place.state ??= reader.start(file.name, text));
    do {
      if (!mayGoOn()) return false;
      const affordable = Math.floor(ctx.fuelLeft() / reader.fuelPerChar);
      const end = place.offset + Math.max(PIECE_CHARS.least, Math.min(PIECE_CHARS.most, affordable));
      const ended = end >= text.length;
      place.done = ended && !chunk.more;
      const piece = { source: file.name, run: place.run, index: place.index++, last: place.done };
      const found = reader.take({ ...piece, text: text.slice(place.offset, end) }, state);
      Object.assign(place, ended ? { cursor: chunk.cursor, offset: 0 } : { offset: end });
      ctx.report(found, { [PREFIX + file.name]: JSON.stringify(place) });
    } while (place.offset > 0);
  }
  return true;
}

/** The lines that a piece completes. `state.carry` holds the unfinished one. */
export function linesOf({ text, last }: Pick<Piece, "text" | "last">, state: { carry: string }): string[] {
  const lines = (state.carry + text).split("\n").map((line) => line.slice(0, MAX_LINE_CHARS));
  state.carry = last ? "" : (lines.pop() ?? "");
  return lines;
}
