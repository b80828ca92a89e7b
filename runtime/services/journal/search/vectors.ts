/** Vectors as the index stores them. */
export const floatsOf = (vector: number[]): Buffer => Buffer.from(Float32Array.from(vector).buffer);

/** One bit for each dimension: a thirty-second of the size, and enough to find the candidates. */
export function signsOf(vector: number[]): Buffer {
  const bits = Buffer.alloc(Math.ceil(vector.length / 64) * 8);
  vector.forEach((value, at) => {
    if (value > 0) bits[at >> 3] = (bits[at >> 3] ?? 0) | (1 << (at & 7));
  });
  return bits;
}
