import promises, { calls, constants } from "./fs-promises.ts";
import * as sync from "./fs-sync.ts";
import stream from "./stream.ts";

const withCallbacks = calls.map(([name, call]) => [
  name,
  (...args: unknown[]): void => {
    const done = args.pop() as (error: unknown, value?: unknown) => void;
    call(...args).then((value) => done(null, value), done);
  },
]);

function createReadStream(path: string, options?: BufferEncoding | { encoding?: BufferEncoding }): object {
  const encoding = typeof options === "string" ? options : options?.encoding;
  const read = function* (): Generator<unknown> {
    yield sync.readFileSync(path);
  };
  return Object.assign(stream.Readable.from(read(), { objectMode: false, encoding }), { path });
}

function createWriteStream(path: string, { flags = "w" } = {}): object {
  const attempt = (work: () => void, done: (error?: Error) => void): void => {
    try {
      work();
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
  return new stream.Writable({
    construct: (done) => attempt(() => sync.writeFileSync(path, "", { flag: flags }), done),
    write: (chunk: Uint8Array, _encoding, done) => attempt(() => sync.appendFileSync(path, chunk), done),
  });
}

export default {
  ...sync,
  ...Object.fromEntries(withCallbacks),
  promises,
  constants,
  createReadStream,
  createWriteStream,
} as object;
