import type { Route } from "./inference.ts";

/** Logs and code take more tokens than prose does, so this errs on the safe side. */
const BYTES_PER_TOKEN = 2;
const FRAMING_TOKENS = 100;

/** Shortens text to at most `maxChars`, and shows that it did. It also mends a character cut in half. */
export function clip(text: string, maxChars: number): string {
  const short = text.length <= maxChars ? text : `${text.slice(0, maxChars - 1)}…`;
  return (short as string & { toWellFormed(): string }).toWellFormed();
}

/** How much a prompt and its answer may hold on every one of these routes. Undefined without routes. */
export function promptRoom(
  routes: Route[],
  system: string,
): { bytes: number; outputTokens: number } | undefined {
  if (routes.length === 0) return undefined;
  const context = Math.min(...routes.map((route) => route.context_tokens));
  const outputTokens = Math.min(context >> 1, ...routes.map((route) => route.max_output_tokens));
  const bytes = (context - outputTokens - FRAMING_TOKENS) * BYTES_PER_TOKEN - system.length;
  return { bytes, outputTokens };
}
