import fc from "fast-check";

/** `SEED=n npm test` tries other cases. A failure prints its seed. */
export const SEED = Number(process.env.SEED ?? 20_261_221);

export const seeded = (numRuns = 200) => ({ seed: SEED, numRuns: Number(process.env.RUNS ?? numRuns) });

/** Whole numbers up to `max`, the same on every run. */
export const randomInts = (count: number, max: number) =>
  fc.sample(fc.noBias(fc.nat(max)), { seed: SEED, numRuns: count });
