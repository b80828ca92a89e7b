import library from "readable-stream/lib/ours/browser.js";
import type * as Stream from "node:stream";

const stream = library as typeof Stream;

// The library leaves out the bridges to web streams.
Object.assign(stream.Readable, {
  fromWeb: (source: ReadableStream, options?: object) =>
    stream.Readable.from(source, { objectMode: false, ...options }),
  toWeb: (source: Stream.Readable) =>
    (ReadableStream as unknown as { from(source: unknown): unknown }).from(source),
});
export default stream;
