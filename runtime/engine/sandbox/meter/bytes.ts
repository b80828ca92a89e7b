import { AkshiError } from "../../../base/common/errors.ts";

export function unsupported(feature: string): AkshiError {
  return new AkshiError(
    "invalid_module",
    `the module uses ${feature}, which Akshi cannot meter. Build it for plain WebAssembly 2.0.`,
  );
}

/** Reads the binary format. The module has been validated, so only features need checking. */
export class Reader {
  constructor(
    readonly bytes: Uint8Array,
    public position = 0,
  ) {}

  get done(): boolean {
    return this.position >= this.bytes.length;
  }

  byte(): number {
    const value = this.bytes[this.position++];
    if (value === undefined) throw new AkshiError("invalid_module", "the module ends unexpectedly");
    return value;
  }

  unsigned(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.position, (this.position += length));
  }

  /** A run of bytes that follows its length. */
  sized(): Uint8Array {
    return this.take(this.unsigned());
  }

  /** Calls `read` once for each item of a vector. */
  each(read: (index: number) => void): void {
    for (let index = 0, count = this.unsigned(); index < count; index++) read(index);
  }

  valueType(): void {
    const type = this.byte();
    if (!isValueType(type)) throw unsupported(`value type 0x${type.toString(16)}`);
  }
}

/** Numbers, v128, funcref and externref. */
export function isValueType(type: number): boolean {
  return (type >= 0x7b && type <= 0x7f) || type === 0x70 || type === 0x6f;
}

export function unsigned(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...unsigned(value >>> 7)];
}

/** The signed encoding of a number that is not negative. */
export function signed(value: number): number[] {
  return value < 0x40 ? [value] : [(value & 0x7f) | 0x80, ...signed(value >>> 7)];
}

export function sized(bytes: Uint8Array): Uint8Array[] {
  return [Uint8Array.from(unsigned(bytes.length)), bytes];
}

/** Puts `bytes` in place of the range from `start` to `end`. */
export interface Edit {
  start: number;
  end: number;
  bytes: number[];
}

/** `edits` are in order and do not overlap. */
export function applyEdits(source: Uint8Array, edits: readonly Edit[]): Uint8Array {
  const growth = edits.reduce((sum, { start, end, bytes }) => sum + bytes.length - (end - start), 0);
  const result = new Uint8Array(source.length + growth);
  let read = 0;
  let written = 0;
  for (const { start, end, bytes } of edits) {
    result.set(source.subarray(read, start), written);
    written += start - read;
    result.set(bytes, written);
    written += bytes.length;
    read = end;
  }
  result.set(source.subarray(read), written);
  return result;
}
