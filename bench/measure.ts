/** What the benchmarks share. Each reports ratios from one run, with the median and the spread. */
export interface Figure {
  median: number;
  low: number;
  high: number;
}

export function summarise(samples: number[]): Figure {
  const sorted = samples.toSorted((a, b) => a - b);
  return {
    median: sorted[Math.floor(sorted.length / 2)] ?? NaN,
    low: sorted[0] ?? NaN,
    high: sorted.at(-1) ?? NaN,
  };
}

export async function timeMs(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Runs the cases in turn, `rounds` times, so that a busy moment weighs on all of them alike. */
export async function interleave<Name extends string>(
  rounds: number,
  cases: Record<Name, () => number | Promise<number>>,
): Promise<Record<Name, Figure>> {
  const runs = (Object.keys(cases) as Name[]).map((name) => ({ name, samples: [] as number[] }));
  for (let round = 0; round < rounds; round++)
    for (const { name, samples } of runs) samples.push(await cases[name]());
  return Object.fromEntries(runs.map(({ name, samples }) => [name, summarise(samples)])) as Record<
    Name,
    Figure
  >;
}

const rounded = (value: number): string => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

/** Prints one figure. With a target, it says whether that was met. */
export function report(
  what: string,
  figure: Figure | number,
  unit: string,
  target?: { atMost: number } | { atLeast: number },
): void {
  const value = typeof figure === "number" ? figure : figure.median;
  const spread = typeof figure === "number" ? "" : ` (${rounded(figure.low)} to ${rounded(figure.high)})`;
  const met = target && ("atMost" in target ? value <= target.atMost : value >= target.atLeast);
  const bound = target && ("atMost" in target ? `at most ${target.atMost}` : `at least ${target.atLeast}`);
  console.log(
    `  ${what}: ${rounded(value)} ${unit}${spread}${target ? `; target ${bound}: ${met ? "met" : "MISSED"}` : ""}`,
  );
}
