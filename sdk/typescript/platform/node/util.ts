import { deepStrictEqual } from "node:assert";
import * as library from "unenv/node/util/types";

export { format, formatWithOptions, inspect, stripVTControlCharacters } from "node-inspect-extracted";
export const { TextDecoder, TextEncoder } = globalThis;

type Work = (...args: unknown[]) => unknown;

const tagged = (tag: string) => (value: unknown) =>
  Object.prototype.toString.call(value) === `[object ${tag}]`;
const TYPED = [
  "Uint8",
  "Uint8Clamped",
  "Uint16",
  "Uint32",
  "Int8",
  "Int16",
  "Int32",
  "Float32",
  "Float64",
  "BigInt64",
  "BigUint64",
];
const TAGGED = ["ArrayBuffer", "GeneratorFunction", "AsyncFunction", ...TYPED.map((kind) => `${kind}Array`)];

export const types = {
  ...library,
  ...Object.fromEntries(TAGGED.map((tag) => [`is${tag}`, tagged(tag)])),
  isNativeError: tagged("Error"),
  isArgumentsObject: tagged("Arguments"),
  isGeneratorObject: tagged("Generator"),
  isAnyArrayBuffer: (value: unknown): boolean =>
    value instanceof ArrayBuffer || value instanceof SharedArrayBuffer,
  isArrayBufferView: ArrayBuffer.isView,
  isTypedArray: (value: unknown): boolean => ArrayBuffer.isView(value) && !(value instanceof DataView),
};

const custom = Symbol.for("nodejs.util.promisify.custom");
export const promisify = Object.assign(
  (work: Work & { [custom]?: Work }): Work =>
    work[custom] ??
    function (this: unknown, ...args) {
      return new Promise((resolve, reject) =>
        work.call(this, ...args, (error: unknown, value: unknown) =>
          error ? reject(error) : resolve(value),
        ),
      );
    },
  { custom },
);
Object.assign(setTimeout, {
  [custom]: (delayMs: number, value: unknown) =>
    new Promise((resolve) => setTimeout(resolve, delayMs, value)),
});

export const callbackify = (work: Work): Work =>
  function (this: unknown, ...args) {
    const done = args.pop() as Work;
    Promise.resolve(work.apply(this, args)).then(
      (value) => process.nextTick(done, null, value),
      (error: unknown) => process.nextTick(done, error),
    );
  };

export function inherits(child: Work, parent: Work): void {
  Object.assign(child, { super_: parent });
  Object.setPrototypeOf(child.prototype, parent.prototype as object);
}

export function isDeepStrictEqual(a: unknown, b: unknown): boolean {
  try {
    deepStrictEqual(a, b);
    return true;
  } catch {
    return false;
  }
}

export const deprecate = (work: Work): Work => work;
export const debuglog = (): Work => Object.assign(() => undefined, { enabled: false });
/** The log is no terminal, so it has no colours. */
export const styleText = (_style: unknown, text: string): string => text;
