import { Buffer as Library, kMaxLength } from "unenv/node/buffer";

export const Buffer = Library as typeof globalThis.Buffer;
export const { atob, btoa, Blob, File } = globalThis;
export const constants = { MAX_LENGTH: kMaxLength };
export { kMaxLength };

// The library lacks `base64url`, though it reads that alphabet as `base64`.
const plain = (encoding: unknown): unknown => (encoding === "base64url" ? "base64" : encoding);
const { from, isEncoding } = Buffer;
const { toString } = Buffer.prototype as Buffer;
Object.assign(Buffer, {
  from: (value: unknown, encoding: unknown, length: unknown): unknown =>
    Reflect.apply(from, Buffer, [value, plain(encoding), length]),
  isEncoding: (encoding: string) => isEncoding(plain(encoding) as string),
});
Object.assign(Buffer.prototype as Buffer, {
  toString(this: Buffer, encoding?: BufferEncoding, start?: number, end?: number): string {
    const text = toString.call(this, plain(encoding) as BufferEncoding, start, end);
    return encoding === "base64url"
      ? text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")
      : text;
  },
});
Object.assign(globalThis, { Buffer });
