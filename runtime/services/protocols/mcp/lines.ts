import type { Readable } from "node:stream";

/** What is kept of a line that is over its limit. */
export interface Overlong {
  start: string;
  end: string;
}

const KEPT_BYTES = 512;

/** Calls `onLine` with each line, blank ones too, and holds no more than `maxBytes`. */
export class LineSplitter {
  /** Of the line so far. */
  bytes = 0;
  #parts: Buffer[] = [];
  #end: Buffer = Buffer.alloc(0);

  constructor(
    private readonly maxBytes: number,
    private readonly onLine: (line: string | Overlong) => void,
  ) {}

  write(chunk: Buffer): void {
    let start = 0;
    for (let end; (end = chunk.indexOf(10, start)) !== -1; start = end + 1) {
      this.#add(chunk.subarray(start, end));
      this.flush();
    }
    this.#add(chunk.subarray(start));
  }

  flush(): void {
    const [parts, bytes] = [this.#parts, this.bytes];
    [this.#parts, this.bytes] = [[], 0];
    // `trim` also takes a byte order mark.
    if (bytes <= this.maxBytes) return this.onLine(Buffer.concat(parts).toString().trim());
    this.onLine({ start: Buffer.concat(parts, KEPT_BYTES).toString(), end: this.#end.toString().trim() });
  }

  #add(part: Buffer): void {
    if (this.bytes <= this.maxBytes) this.#parts.push(part);
    this.bytes += part.length;
    if (this.bytes > this.maxBytes - KEPT_BYTES)
      this.#end = Buffer.concat([this.#end, part.subarray(-KEPT_BYTES)]).subarray(-KEPT_BYTES);
  }
}

/** Calls `onLine` with each line that is not blank. */
export function readLines(
  stream: Readable,
  maxBytes: number,
  onLine: (line: string | Overlong) => void,
): LineSplitter {
  const lines = new LineSplitter(maxBytes, (line) => line !== "" && onLine(line));
  stream.on("end", () => lines.flush()).on("data", (chunk: Buffer) => lines.write(chunk));
  return lines;
}
