/** Spend */
export const SPEND_LIMITS = {
  /** Any budget or amount, in US dollars. Sums of millionths of a dollar stay exact far beyond it. */
  maxUsd: 100_000_000,
  /** The price of a million tokens, in US dollars. */
  maxUsdPerMtok: 1_000_000,
};
