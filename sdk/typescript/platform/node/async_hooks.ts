import { type Frame, running } from "../loop/jobs.ts";

type Work = (...args: never[]) => unknown;

function inFrame(frame: Frame, work: Work, self: unknown, args: unknown[]): unknown {
  const outer = running.frame;
  running.frame = frame;
  try {
    return Reflect.apply(work, self, args);
  } finally {
    running.frame = outer;
  }
}

export class AsyncResource {
  readonly #frame = running.frame;

  static bind(work: Work, _type?: string, self?: unknown): Work {
    return new AsyncResource().bind(work, self);
  }

  runInAsyncScope(work: Work, self?: unknown, ...args: unknown[]): unknown {
    return inFrame(this.#frame, work, self, args);
  }

  bind(work: Work, self?: unknown): Work {
    const frame = this.#frame;
    return function (this: unknown, ...args) {
      return inFrame(frame, work, self ?? this, args);
    };
  }

  emitDestroy(): this {
    return this;
  }
}

export class AsyncLocalStorage {
  #key = {};

  static bind(work: Work): Work {
    return AsyncResource.bind(work);
  }

  static snapshot(): (work: Work, ...args: unknown[]) => unknown {
    const { frame } = running;
    return (work, ...args) => inFrame(frame, work, undefined, args);
  }

  getStore(): unknown {
    return running.frame?.get(this.#key);
  }

  run(store: unknown, work: Work, ...args: unknown[]): unknown {
    return inFrame(new Map(running.frame).set(this.#key, store), work, undefined, args);
  }

  exit(work: Work, ...args: unknown[]): unknown {
    return this.run(undefined, work, ...args);
  }

  enterWith(store: unknown): void {
    running.frame = new Map(running.frame).set(this.#key, store);
  }

  disable(): void {
    this.#key = {};
  }
}
