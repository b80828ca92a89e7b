/** The two half-width marks are letters until they are normalized. */
const LONG_RUN_OF_MARKS = /[\p{M}\uff9e\uff9f]{30}(?=[\p{M}\uff9e\uff9f])/gu;

/** NFKC, in linear time. Sorting a run of marks is quadratic, so long runs are broken up as UAX #15 says. */
export function compatibilityForm(text: string): string {
  return text.replace(LONG_RUN_OF_MARKS, "$&\u034f").normalize("NFKC");
}
