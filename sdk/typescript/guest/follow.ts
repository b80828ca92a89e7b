import { core } from "./core.ts";
import { AkshiError } from "./errors.ts";
import { files, type Chunk, type FileEntry, type TailOptions } from "./files.ts";
import { findings, type Finding } from "./findings.ts";
import { loadMarks, markCheckpoint, reconcile, type Mark } from "./rotation.ts";

/** A writer may keep a rotated file open for a while, and the node does not watch its new name. */
const ROTATED_GRACE_MS = 60_000;
const ROTATED_POLL_MS = 2000;

/** Errors that concern one file, and so must not keep the others from being read. */
const FILE_TROUBLE = ["not_found", "io_error", "invalid_argument"];

/** New lines of one file. Nothing is consumed until `commit`. */
export class Batch<State> {
  readonly lines: string[];
  readonly firstLine: number;
  /** The first line is the rest of one that was flushed, or too long to come whole. */
  readonly continued: boolean;
  /** The file's name within the folder; after a rotation, the name that it had. */
  readonly source: string;
  /** What the last commit for this file left. Undefined at the start of a file. */
  readonly state: State | undefined;

  constructor(
    private readonly file: FileEntry,
    private readonly mark: Mark<State>,
    private chunk: Chunk,
  ) {
    ({ lines: this.lines, firstLine: this.firstLine, continued: this.continued } = chunk);
    this.source = mark.source;
    this.state = chunk.restarted ? undefined : mark.state;
  }

  /** Before `commit`, leaves all but the first `count` lines (at least one) to the next batch. */
  keepFirst(count: number): void {
    if (count >= this.lines.length) return;
    const options = { maxLines: count, maxBytes: Infinity, acceptCopy: true };
    const shorter = files.fsTail(this.file.path, this.mark.cursor, options);
    if (
      shorter.identity !== this.file.identity ||
      shorter.lines.length !== count ||
      shorter.restarted !== this.chunk.restarted
    ) {
      throw new AkshiError("conflict", `${this.source} was replaced while it was being read`);
    }
    this.chunk = { ...shorter, more: true };
  }

  /** Stores the findings, the place in the file, its state and further checkpoints: all or none. */
  commit(found: Finding[], state?: State, checkpoints: Record<string, string | null> = {}): void {
    const { cursor, more, bytesLeft } = this.chunk;
    const { identity, size, modifiedMs } = this.file;
    const left = more ? "lines" : bytesLeft > 0 ? "piece" : undefined;
    const moved: Mark<State> = { ...this.mark, cursor, size, modifiedMs, left, state };
    findings.report(found, { ...checkpoints, ...markCheckpoint(identity, moved) });
    Object.assign(this.mark, moved);
  }
}

export interface FollowOptions {
  /** Asked before each batch. Undefined ends this tick's reading and declares a backlog. */
  size(): Pick<TailOptions, "maxBytes" | "maxLines"> | undefined;
  /** Read a last line without a line end once its file has been still this long. Default: never. */
  flushAfterMs?: number;
}

/**
 * Follows the files of a folder, so that each line is committed once: across ticks, crashes,
 * rotation and rewriting. It keeps checkpoints whose keys start with `file:`.
 */
export class Follower<State = undefined> {
  readonly #warned = new Set<string>();

  constructor(
    readonly directory: string,
    readonly pattern: string,
  ) {}

  /** Gives each changed file a batch in turn. A batch that is not committed is offered again. */
  *batches(options: FollowOptions): Generator<Batch<State>> {
    const { once } = core.job();
    const queue: [FileEntry, Mark<State>][] = [];
    let comeBackMs = Infinity;

    const ageOf = (file: FileEntry): number => Math.abs(Date.now() - file.modifiedMs);
    const flushes = (file: FileEntry, mark: Mark<State>): boolean =>
      once || mark.rotated === true || ageOf(file) >= (options.flushAfterMs ?? Infinity);

    for (const [file, mark] of reconcile(this.directory, this.#list(once), loadMarks<State>())) {
      if (mark.rotated && ageOf(file) < ROTATED_GRACE_MS) comeBackMs = ROTATED_POLL_MS;
      const same = mark.size === file.size && mark.modifiedMs === file.modifiedMs;
      const waits = mark.left === "piece" && (flushes(file, mark) || options.flushAfterMs !== undefined);
      if (!same || mark.left === "lines" || waits) queue.push([file, mark]);
    }
    // Oldest first, which also keeps a file that never stops growing from starving the others.
    queue.sort((a, b) => a[0].modifiedMs - b[0].modifiedMs);

    for (let next = queue.shift(); next; next = queue.shift()) {
      const size = options.size();
      if (!size) return core.again();
      const [file, mark] = next;
      const flush = flushes(file, mark);
      const chunk = this.#tail(file, mark, { ...size, flush }, once);
      if (!chunk) continue;
      // It was rotated since the listing. The next tick sees where everything went.
      if (chunk.identity !== file.identity) return core.again();

      const batch = new Batch(file, mark, chunk);
      if (chunk.lines.length === 0) batch.commit([], batch.state);
      else yield batch;

      if (mark.cursor !== chunk.cursor || mark.left === "lines") queue.push(next);
      else if (mark.left && !flush) comeBackMs = Math.min(comeBackMs, options.flushAfterMs ?? Infinity);
    }
    if (!once && comeBackMs < Infinity) core.again(comeBackMs);
  }

  #list(once: boolean): FileEntry[] {
    try {
      const listed = files.fsList(this.directory, this.pattern);
      if (listed.length === 0)
        this.#warn(`No readable file in ${this.directory} matches ${this.pattern} yet.`);
      return listed;
    } catch (error) {
      if (once || !(error instanceof AkshiError) || error.code !== "not_found") throw error;
      this.#warn(`The folder ${this.directory} does not exist yet.`);
      return [];
    }
  }

  #tail(file: FileEntry, mark: Mark<State>, options: TailOptions, once: boolean): Chunk | undefined {
    try {
      // A mark is kept under its file's identity, so a cursor from another file was given to it.
      return files.fsTail(file.path, mark.cursor, { ...options, acceptCopy: true });
    } catch (error) {
      if (!(error instanceof AkshiError) || !FILE_TROUBLE.includes(error.code)) throw error;
      if (error.code !== "not_found") this.#warn(`Skipped a file: ${error.detail}.`);
      else if (!once) core.again(ROTATED_POLL_MS);
      return undefined;
    }
  }

  #warn(message: string): void {
    if (!this.#warned.has(message)) core.logWarn(message);
    this.#warned.add(message);
  }
}
