/** `wasi:io`. jco takes a thrown value that is no `Error` for the error of a function's `result`. */
import { AkshiError } from "../../../../base/common/errors.ts";

/** Makes a host call. Its `AkshiError` traps the guest, unless the caller turns it into WASI's own error. */
export type Ask = (name: string, ...args: unknown[]) => unknown;

export type Imports = Record<string, Record<string, unknown>>;

/** In place of a request's id, while the guest has yet to finish its body. */
export const UNSENT = -1;

/** Something that a request to the host brings. */
export interface Awaited {
  /** The request to wait for, or undefined once there is no need. */
  pending(): number | undefined;
  /** Takes what has arrived. */
  pull(): void;
}

export interface Waitable {
  ready(): boolean;
  block(): void;
  copy(): Waitable;
}
export type PollableClass = new (dueNs?: bigint, awaited?: Awaited) => Waitable;

export function createPolling(ask: Ask): {
  now(): bigint;
  poll(all: never[]): Uint32Array;
  Pollable: PollableClass;
} {
  const now = (): bigint => BigInt(ask("wasi.monotonic-clock") as number) * 1000n;

  class Pollable {
    constructor(
      readonly dueNs = 0n,
      readonly awaited?: Awaited,
    ) {}
    ready(): boolean {
      if (this.awaited?.pending() !== undefined) this.awaited.pull();
      return this.awaited?.pending() === undefined && (this.dueNs === 0n || now() >= this.dueNs);
    }
    block = (): void => void poll([this]);
    copy = (): Pollable => new Pollable(this.dueNs, this.awaited);
  }

  function poll(pollables: Pollable[]): Uint32Array {
    for (;;) {
      const ids = pollables.map(({ awaited }) => awaited?.pending());
      const times = pollables.filter((_one, at) => ids[at] === undefined).map(({ dueNs }) => dueNs);
      const soonest = times.length > 0 ? times.reduce((a, b) => (a < b ? a : b)) : undefined;
      const waitMs =
        soonest === undefined
          ? undefined
          : soonest === 0n
            ? 0
            : Math.max(0, Math.ceil(Number(soonest - now()) / 1e6));
      const open = [...new Set(ids.filter((id) => id !== undefined && id !== UNSENT))];
      if (open.length === 0 && waitMs === undefined)
        throw new AkshiError(
          "agent_error",
          "it waits for a response, but has not finished the request's body",
        );
      const arrived = open.length > 0 ? (ask("requests.wait", open, waitMs) as number[]) : [];
      if (open.length === 0 && waitMs) ask("host.sleep-ms", waitMs);
      for (const id of arrived) pollables[ids.indexOf(id)]?.awaited?.pull();
      const timeIsUp = arrived.length === 0 || waitMs === 0;
      const due = pollables.flatMap(({ dueNs, awaited }, at) =>
        (ids[at] === undefined ? timeIsUp && dueNs === soonest : awaited?.pending() === undefined) ? at : [],
      );
      if (due.length > 0) return Uint32Array.from(due);
    }
  }
  return { now, poll, Pollable };
}

export class IoError {
  constructor(readonly cause: AkshiError) {}
  toDebugString = (): string => this.cause.message;
}

function onStream<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof AkshiError ? { tag: "last-operation-failed", val: new IoError(error) } : error;
  }
}

export class InputStream {
  /** `take` gives up to so many bytes without waiting, or undefined at the end. */
  constructor(
    private readonly take: (most: number) => Uint8Array | undefined,
    private readonly readable: Waitable,
  ) {}
  read(most: bigint): Uint8Array {
    const bytes = onStream(() => this.take(Number(most)));
    if (!bytes) throw { tag: "closed" };
    return bytes;
  }
  blockingRead = (most: bigint): Uint8Array => (this.readable.block(), this.read(most));
  skip = (most: bigint): bigint => BigInt(this.read(most).length);
  blockingSkip = (most: bigint): bigint => BigInt(this.blockingRead(most).length);
  subscribe = (): Waitable => this.readable.copy();
}

/** Each write is done by the time that it returns. */
export class OutputStream {
  constructor(
    private readonly put: (bytes: Uint8Array) => void,
    private readonly writable: Waitable,
  ) {}
  checkWrite = (): bigint => 65_536n;
  write = (bytes: Uint8Array): void => onStream(() => this.put(bytes));
  blockingWriteAndFlush = this.write;
  flush = (): void => undefined;
  blockingFlush = this.flush;
  splice = (from: InputStream, most: bigint): bigint => this.#pass(from.read(most));
  blockingSplice = (from: InputStream, most: bigint): bigint => this.#pass(from.blockingRead(most));
  subscribe = (): Waitable => this.writable.copy();

  #pass(bytes: Uint8Array): bigint {
    this.write(bytes);
    return BigInt(bytes.length);
  }
}
