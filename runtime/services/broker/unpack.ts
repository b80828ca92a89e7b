import { pipeline, Readable, type Transform } from "node:stream";
import * as zlib from "node:zlib";
import { AkshiError } from "../../base/common/errors.ts";

const DECODERS = new Map<string, () => Transform>([
  ["gzip", zlib.createGunzip],
  ["x-gzip", zlib.createGunzip],
  ["deflate", zlib.createInflate],
  ["br", zlib.createBrotliDecompress],
]);
const MAX_ENCODINGS = 2;

/** A body's bytes as they arrive. One that cannot be unpacked is refused, since a secret could not be found in it. */
export async function* unpack(
  packed: AsyncIterable<Buffer>,
  contentEncoding: string,
  maxBytes: number,
): AsyncGenerator<Buffer> {
  const encodings = contentEncoding
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((name) => name !== "" && name !== "identity");
  let chunks = bounded(packed, maxBytes);
  for (const name of encodings.reverse()) {
    const decoder = encodings.length <= MAX_ENCODINGS ? DECODERS.get(name) : undefined;
    chunks = bounded(decoded(chunks, decoder), maxBytes);
  }
  yield* chunks;
}

/** An empty body, such as that of a HEAD request, is in no encoding. */
async function* decoded(
  chunks: AsyncGenerator<Buffer>,
  decoder: (() => Transform) | undefined,
): AsyncGenerator<Buffer> {
  const first = await chunks.next();
  if (first.done) return;
  if (!decoder) {
    await chunks.return(undefined);
    throw new AkshiError("upstream_error", "the response has a content encoding that was not asked for");
  }
  const all = async function* (): AsyncGenerator<Buffer> {
    yield first.value;
    yield* chunks;
  };
  // A failure reaches the reader of the last stream.
  yield* pipeline(Readable.from(all()), decoder(), () => undefined);
}

async function* bounded(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Buffer> {
  let length = 0;
  for await (const chunk of chunks) {
    if ((length += chunk.length) > maxBytes) {
      throw new AkshiError(
        "limit_exceeded",
        `the response is over ${maxBytes / 2 ** 20} MB. Raise [broker] max_response_mb.`,
      );
    }
    yield chunk;
  }
}
