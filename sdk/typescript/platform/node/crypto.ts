import { hmac } from "@noble/hashes/hmac.js";
import { core } from "../../guest/core.ts";
import { hashNamed } from "../web/subtle.ts";
import { Buffer } from "./buffer.ts";

type Data = string | Uint8Array;

export const webcrypto = globalThis.crypto;
export const { getRandomValues, randomUUID, subtle } = webcrypto;

const bytesOf = (data: Data, encoding?: BufferEncoding): Uint8Array =>
  typeof data === "string" ? Buffer.from(data, encoding) : data;

class Hash {
  constructor(private readonly state: { update(bytes: Uint8Array): unknown; digest(): Uint8Array }) {}

  update(data: Data, encoding?: BufferEncoding): this {
    this.state.update(bytesOf(data, encoding));
    return this;
  }

  digest(encoding?: BufferEncoding | "buffer"): Buffer | string {
    const bytes = Buffer.from(this.state.digest());
    return encoding && encoding !== "buffer" ? bytes.toString(encoding) : bytes;
  }
}

export const createHash = (name: string): Hash => new Hash(hashNamed(name).create());
export const createHmac = (name: string, key: Data): Hash =>
  new Hash(hmac.create(hashNamed(name), bytesOf(key)));
export const hash = (name: string, data: Data, encoding: BufferEncoding = "hex"): Buffer | string =>
  createHash(name).update(data).digest(encoding);

export function randomBytes(length: number, done?: (error: null, bytes: Buffer) => void): Buffer {
  const bytes = Buffer.from(core.randomBytes(length));
  if (done) process.nextTick(done, null, bytes);
  return bytes;
}

export function randomFillSync(
  view: ArrayBufferView,
  offset = 0,
  length = view.byteLength - offset,
): ArrayBufferView {
  new Uint8Array(view.buffer, view.byteOffset + offset, length).set(core.randomBytes(length));
  return view;
}

export function randomInt(first: number, second?: number): number {
  const [min, max] = second === undefined ? [0, first] : [first, second];
  const range = max - min;
  if (!(range > 0 && range <= 2 ** 48)) throw new RangeError('"max" must be above "min", by at most 2 ** 48');
  for (;;) {
    const drawn = randomBytes(6).readUIntBE(0, 6);
    if (drawn < 2 ** 48 - (2 ** 48 % range)) return min + (drawn % range);
  }
}

export function timingSafeEqual(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) throw new RangeError("Input buffers must have the same byte length");
  return a.reduce((difference, byte, index) => difference | (byte ^ (b[index] ?? 0)), 0) === 0;
}
