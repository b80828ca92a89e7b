import { StringDecoder } from "node:string_decoder";
import { AkshiError } from "../../../../base/common/errors.ts";
import { createFilesystem } from "./filesystem.ts";
import { createHttp } from "./http.ts";
import { type Ask, createPolling, type Imports, InputStream, IoError, OutputStream } from "./io.ts";

/** A longer line of output is logged in pieces. */
const MAX_LINE_CHARS = 8192;

/** Thrown through the guest when it calls `exit`. */
export class Exit extends Error {
  constructor(readonly ok: boolean) {
    super("the guest called exit");
  }
}

/** Standard output or error, as lines of the log. */
class Lines {
  readonly #decoder = new StringDecoder("utf8");
  #partial = "";

  constructor(private readonly log: (line: string) => void) {}

  write(bytes: Uint8Array): void {
    const lines = (this.#partial + this.#decoder.write(Buffer.from(bytes))).split(/\r?\n/);
    this.#partial = lines.pop() ?? "";
    for (const line of lines) if (line) this.log(line);
    if (this.#partial.length > MAX_LINE_CHARS) this.flush();
  }

  flush(): void {
    const line = this.#partial;
    this.#partial = "";
    if (line) this.log(line);
  }
}

/**
 * WASI with nothing of its own: files and HTTP are the gate's operations, and there are no sockets. Whatever
 * the guest can observe comes from the supervisor through `ask`, where it is recorded.
 */
export function createWasi(ask: Ask): { imports: Imports; flush(): void } {
  const stdout = new Lines((line) => ask("host.log", "info", line));
  const stderr = new Lines((line) => ask("host.log", "warn", line));
  const randomBytes = (length: bigint | number): Buffer => ask("host.random-bytes", length) as Buffer;
  const randomU64 = (): bigint => randomBytes(8).readBigUInt64LE();
  const refuse = (code: string) => (): never => {
    throw code;
  };

  const { now, poll, Pollable } = createPolling(ask);
  const Network = resourceClass();
  const imports: Imports = {
    "wasi:cli/environment": {
      getEnvironment: () => ask("wasi.environment"),
      getArguments: () => [],
      initialCwd: () => undefined,
    },
    "wasi:cli/exit": {
      exit({ tag }: { tag: string }): never {
        throw new Exit(tag === "ok");
      },
    },
    "wasi:cli/stdin": { getStdin: () => new InputStream(() => undefined, new Pollable()) },
    "wasi:cli/stdout": { getStdout: () => new OutputStream((bytes) => stdout.write(bytes), new Pollable()) },
    "wasi:cli/stderr": { getStderr: () => new OutputStream((bytes) => stderr.write(bytes), new Pollable()) },
    "wasi:cli/terminal-stdin": { getTerminalStdin: () => undefined },
    "wasi:cli/terminal-stdout": { getTerminalStdout: () => undefined },
    "wasi:cli/terminal-stderr": { getTerminalStderr: () => undefined },
    "wasi:clocks/monotonic-clock": {
      now,
      resolution: () => 1000n,
      subscribeInstant: (dueNs: bigint) => new Pollable(dueNs),
      subscribeDuration: (waitNs: bigint) => new Pollable(now() + waitNs),
    },
    "wasi:clocks/wall-clock": {
      now() {
        const ms = ask("wasi.wall-clock") as number;
        return { seconds: BigInt(Math.floor(ms / 1000)), nanoseconds: (ms % 1000) * 1e6 };
      },
      resolution: () => ({ seconds: 0n, nanoseconds: 1e6 }),
    },
    ...createFilesystem(ask, Pollable),
    ...createHttp(ask, Pollable),
    "wasi:io/error": { Error: IoError },
    "wasi:io/poll": { Pollable, poll },
    "wasi:io/streams": { InputStream, OutputStream },
    "wasi:random/random": { getRandomBytes: randomBytes, getRandomU64: randomU64 },
    "wasi:random/insecure": { getInsecureRandomBytes: randomBytes, getInsecureRandomU64: randomU64 },
    "wasi:random/insecure-seed": { insecureSeed: () => [randomU64(), randomU64()] },
    "wasi:sockets/network": { Network },
    "wasi:sockets/instance-network": { instanceNetwork: () => new Network() },
    "wasi:sockets/ip-name-lookup": { resolveAddresses: refuse("access-denied") },
    "wasi:sockets/tcp-create-socket": { createTcpSocket: refuse("access-denied") },
    "wasi:sockets/udp-create-socket": { createUdpSocket: refuse("access-denied") },
  };
  return { imports, flush: () => [stdout, stderr].forEach((lines) => lines.flush()) };
}

/** A resource with no methods. */
function resourceClass(): new () => object {
  return function () {} as unknown as new () => object;
}

/** Stands for any other WASI function or resource: it links, and traps when used. */
export function absentFromWasi(name: string): unknown {
  return function (): never {
    throw new AkshiError(
      "capability_denied",
      `WASI gives no access to ${name} here. It offers outgoing HTTP, and the files that are granted.`,
    );
  };
}
