/** Money is counted in whole millionths of a US dollar. A positive amount never rounds to nothing. */
export function toMicroUsd(usd: number): number {
  return usd > 0 ? Math.max(1, Math.round(usd * 1e6)) : 0;
}

export function toUsd(microUsd: number): number {
  return microUsd / 1e6;
}

/** Dollars and cents, with further digits only where there are any: `$2.00`, `$0.0315`. */
export function formatUsd(microUsd: number): string {
  const digits = toUsd(microUsd).toFixed(6);
  return `$${digits.replace(/0{1,4}$/, "")}`;
}
