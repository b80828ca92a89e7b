/** ECMAScript's `Promise` on the loop's own queue. `akshi build` turns each `await` into a call of `then`. */
import { enqueue, type Job, running, unhandled } from "./jobs.ts";

type Settle = (value: unknown) => void;
type Executor = (resolve: Settle, reject: Settle) => void;
type Maker = new (executor: Executor) => object;

const Native = globalThis.Promise;
/** For a promise that `then` settles directly. */
const inert: Executor = () => undefined;
const isObject = (value: unknown): value is object =>
  typeof value === "function" || (typeof value === "object" && value !== null);

class Promise {
  #state: "pending" | "fulfilled" | "rejected" = "pending";
  #value: unknown;
  #reactions: Job[] | undefined;

  constructor(executor: Executor) {
    if (executor === inert) return;
    if (typeof executor !== "function") throw new TypeError("Promise resolver is not a function");
    this.#settleBy(executor);
  }

  static get [Symbol.species](): unknown {
    return this;
  }

  static resolve(this: Maker, value: unknown): object {
    if (isObject(value) && #state in value && value.constructor === this) return value;
    if (this !== Promise) {
      const { promise, resolve } = capability(this);
      return (resolve(value), promise);
    }
    const promise = new Promise(inert);
    promise.#resolve(value);
    return promise;
  }

  then(onFulfilled?: unknown, onRejected?: unknown): object {
    const species =
      (this.constructor as { [Symbol.species]?: Maker } | undefined)?.[Symbol.species] ?? Promise;
    const foreign = species === Promise ? undefined : capability(species);
    const next = (foreign?.promise ?? new Promise(inert)) as Promise;
    const { frame } = running;
    const react = (): void => {
      let [fulfilled, value] = [this.#state === "fulfilled", this.#value];
      const handler = fulfilled ? onFulfilled : onRejected;
      if (typeof handler === "function") {
        try {
          value = handler(value);
          fulfilled = true;
        } catch (error) {
          value = error;
          fulfilled = false;
        }
      }
      if (foreign) (fulfilled ? foreign.resolve : foreign.reject)(value);
      else if (fulfilled) next.#resolve(value);
      else next.#settle("rejected", value);
    };
    if (this.#state === "pending") (this.#reactions ??= []).push(() => enqueue(react, frame));
    else enqueue(react, frame);
    if (this.#state === "rejected") unhandled.delete(this);
    return next;
  }

  [Symbol.for("nodejs.util.inspect.custom")](
    _depth: number,
    options: object,
    inspect: (...args: unknown[]) => string,
  ): string {
    const value = this.#state === "pending" ? "" : inspect(this.#value, options);
    return `Promise { ${this.#state === "fulfilled" ? value : `<${this.#state}> ${value}`.trim()} }`;
  }

  /** Only the first call of either function counts. */
  #settleBy(executor: Executor): void {
    let open = true;
    const reject: Settle = (reason) => void (open && ((open = false), this.#settle("rejected", reason)));
    try {
      executor((value) => void (open && ((open = false), this.#resolve(value))), reject);
    } catch (error) {
      reject(error);
    }
  }

  #resolve(value: unknown): void {
    if (!isObject(value)) return this.#settle("fulfilled", value);
    if (value === this) return this.#settle("rejected", new TypeError("Chaining cycle detected for promise"));
    let then: unknown;
    try {
      then = (value as { then?: unknown }).then;
    } catch (error) {
      return this.#settle("rejected", error);
    }
    if (typeof then !== "function") return this.#settle("fulfilled", value);
    enqueue(() => this.#settleBy((resolve, reject) => then.call(value, resolve, reject)), running.frame);
  }

  #settle(state: "fulfilled" | "rejected", value: unknown): void {
    const reactions = this.#reactions;
    this.#state = state;
    this.#value = value;
    this.#reactions = undefined;
    if (reactions) for (let index = 0; index < reactions.length; index++) (reactions[index] as Job)();
    else if (state === "rejected") unhandled.set(this, value);
  }
}

function capability(maker: Maker): { promise: object; resolve: Settle; reject: Settle } {
  return (Native as unknown as { withResolvers(this: Maker): never }).withResolvers.call(maker);
}

// The specification defines the other methods for any such class, so the engine's own serve.
function borrow(to: object, from: object, keys: PropertyKey[]): void {
  for (const key of keys) Object.defineProperty(to, key, Object.getOwnPropertyDescriptor(from, key) ?? {});
}
borrow(Promise, Native, ["name", "reject", "all", "allSettled", "any", "race", "try", "withResolvers"]);
borrow(Promise.prototype, Native.prototype, ["catch", "finally", Symbol.toStringTag]);

async function fromAsync(
  items: AsyncIterable<unknown> | ArrayLike<unknown>,
  map: (item: unknown, index: number) => unknown = (item) => item,
): globalThis.Promise<unknown[]> {
  const all = [];
  for await (const item of Symbol.asyncIterator in Object(items)
    ? (items as AsyncIterable<unknown>)
    : Array.from(items as ArrayLike<unknown>))
    all.push(await map(item, all.length));
  return all;
}

Object.assign(Array, { fromAsync });
Object.assign(globalThis, { Promise, queueMicrotask: (job: Job) => enqueue(job, running.frame) });
