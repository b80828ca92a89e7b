import { type Bytes, concat, copyOf, decode, encode, isBinary } from "./bytes.ts";

export let bytesOfBlob: (blob: Blob) => Bytes;

export class Blob {
  readonly #bytes: Bytes;
  readonly #type: string;

  static {
    bytesOfBlob = (blob) => blob.#bytes;
  }

  constructor(parts: Iterable<unknown> = [], options?: BlobPropertyBag) {
    const bytesOf = (part: unknown): Bytes =>
      part instanceof Blob ? part.#bytes : isBinary(part) ? copyOf(part) : encode(String(part));
    this.#bytes = concat(Array.from(parts, bytesOf));
    this.#type = /^[ -~]*$/.test(options?.type ?? "") ? (options?.type ?? "").toLowerCase() : "";
  }

  get size(): number {
    return this.#bytes.length;
  }

  get type(): string {
    return this.#type;
  }

  get [Symbol.toStringTag](): string {
    return this instanceof File ? "File" : "Blob";
  }

  slice(start?: number, end?: number, type?: string): Blob {
    return new Blob([this.#bytes.subarray(start, end)], { type });
  }

  async bytes(): Promise<Bytes> {
    return this.#bytes.slice();
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return this.#bytes.slice().buffer;
  }

  async text(): Promise<string> {
    return decode(this.#bytes);
  }

  stream(): ReadableStream<Bytes> {
    return streamOf(this.#bytes.slice());
  }
}

export class File extends Blob {
  readonly lastModified: number;

  constructor(
    parts: Iterable<unknown>,
    readonly name: string,
    options?: FilePropertyBag,
  ) {
    super(parts, options);
    this.lastModified = options?.lastModified ?? Date.now();
  }
}

export function streamOf(bytes: Bytes): ReadableStream<Bytes> {
  return new ReadableStream({
    start(controller) {
      if (bytes.length > 0) controller.enqueue(bytes);
      controller.close();
    },
  });
}

Object.assign(globalThis, { Blob, File });
