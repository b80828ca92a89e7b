/** What a request used, in one shape for every vendor, and what that costs. */
import type { Price } from "../../base/config/sections/routes.ts";

/** The first two are totals. The others are parts of them, and are absent when 0. */
export type Usage = {
  input_tokens: number;
  output_tokens: number;
  cache_read_tokens?: number;
  cache_write_tokens?: number;
  reasoning_tokens?: number;
};

export interface Bill {
  usage: Usage;
  /** The cache writes that are kept for an hour, which cost twice the input price. */
  longWrites?: number;
  /** The part of `output_tokens` that only the vendor's total shows. It could be of any kind. */
  unexplained?: number;
  /** The vendor's own figure, where it gives one. */
  microUsd?: number;
}

export const NOTHING_BILLED: Bill = { usage: { input_tokens: 0, output_tokens: 0 } };

type Count = number | null | undefined;

/** A vendor's counts as it gave them. Whether `input` holds the cache and `output` the reasoning is not known. */
export interface Counts {
  input: Count;
  output: Count;
  total?: Count;
  cacheRead?: Count;
  cacheWrite?: Count;
  longWrites?: Count;
  reasoning?: Count;
  microUsd?: number;
}

/** Where counts can be read in two ways, this takes the dearer. Null is a server that does not count. */
export function billOf(counts: Counts): Bill | null {
  const total = counts.total ?? 0;
  const longWrites = counts.longWrites ?? 0;
  const [read, written] = [counts.cacheRead ?? 0, Math.max(counts.cacheWrite ?? 0, longWrites)];
  const [stated, said, reasoning] = [counts.input ?? 0, counts.output ?? 0, counts.reasoning ?? 0];
  if (total === 0 && (stated === 0 || typeof counts.output !== "number")) return null;
  const input = read + written > stated ? stated + read + written : stated;
  const reasoningIsInside = reasoning <= said && total > 0 && total < stated + said + reasoning;
  const output = reasoningIsInside ? said : said + reasoning;
  const unexplained = Math.max(0, total - input - output);
  const usage: Usage = { input_tokens: input, output_tokens: output + unexplained };
  if (read) usage.cache_read_tokens = read;
  if (written) usage.cache_write_tokens = written;
  if (reasoning) usage.reasoning_tokens = reasoning;
  return { usage, longWrites, unexplained, microUsd: counts.microUsd };
}

const longWritePrice = (price: Price): number => Math.max(price.cacheWrite, 2 * price.input);

/** In millionths of a dollar: the usage at the route's prices, or the vendor's own figure if that is more. */
export function chargeFor(
  price: Price,
  { usage, longWrites = 0, unexplained = 0, microUsd = 0 }: Bill,
): number {
  const { cache_read_tokens: read = 0, cache_write_tokens: written = 0 } = usage;
  const cost = costOf([
    [usage.input_tokens - read - written, price.input],
    [read, price.cacheRead],
    [written - longWrites, price.cacheWrite],
    [longWrites, longWritePrice(price)],
    [usage.output_tokens - unexplained, price.output],
    [unexplained, Math.max(price.input, price.output, price.cacheRead, price.cacheWrite)],
  ]);
  return Math.max(cost, microUsd);
}

/** Vendors write to their caches unasked, so any input could be billed as a write. */
export function worstCostOf(price: Price, most: Usage): number {
  const write = price.longCache ? longWritePrice(price) : price.cacheWrite;
  return costOf([
    [most.input_tokens, Math.max(price.input, price.cacheRead, write)],
    [most.output_tokens, price.output],
  ]);
}

/** Rounded up. */
function costOf(parts: [tokens: number, perMillion: number][]): number {
  const sum = parts.reduce((all, [tokens, price]) => all + BigInt(tokens) * BigInt(price), 0n);
  return Number((sum + 999_999n) / 1_000_000n);
}
