/** Results go to standard output, and all else to standard error. Text from outside cannot steer the terminal. */
import { once } from "node:events";
import { styleText } from "node:util";
import { clip, printable } from "../common/strings.ts";
import type { Globals } from "./options.ts";

type Style = Parameters<typeof styleText>[0];

export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return stream.isTTY && stream.hasColors() ? styleText(style, text) : text;
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** JSON leaves some control characters as they are; escaped, they mean the same. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, process.stdout.isTTY ? 2 : undefined));
}

/** Prints `value` under `--json`, and otherwise what `text` makes of it. */
export function printResult<T>({ json }: Globals, value: T, text: (value: T) => string): void {
  if (json) printJson(value);
  else print(text(value));
}

/** For output of any size: it waits while the reader is behind. */
export async function write(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}

export function note(text: string, paintedPrefix = ""): void {
  process.stderr.write(`${paintedPrefix}${printable(text)}\n`);
}

/** Aligned columns. On a terminal the last one is cut to fit. */
export function table(headings: string[], rows: (string | number | null | undefined)[][]): string {
  const cells = [headings, ...rows].map((row) =>
    row.map((cell) => printable(String(cell ?? "-")).replace(/\s+/g, " ")),
  );
  const widths = headings.map((_heading, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const before = widths.slice(0, -1).reduce((sum, width) => sum + width + 2, 0);
  const maxChars =
    process.stdout.isTTY && process.stdout.columns > 0
      ? Math.max(process.stdout.columns, before + 30)
      : Infinity;
  return cells
    .map((row) =>
      clip(
        row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join("  ")
          .trimEnd(),
        maxChars,
      ),
    )
    .join("\n");
}

/** Says what is going on while `work` runs, with the time so far on a terminal. */
export async function withProgress<T>(label: string | (() => string), work: Promise<T>): Promise<T> {
  const text = (): string => printable(typeof label === "string" ? label : label());
  if (!process.stderr.isTTY) {
    if (typeof label === "string") note(`${label}…`);
    return work;
  }
  const started = performance.now();
  // The cursor goes back to the start, so that any other output overwrites the line.
  const draw = (): boolean =>
    process.stderr.write(`${text()}… ${((performance.now() - started) / 1000).toFixed(1)} s\x1b[K\r`);
  const timer = setInterval(draw, 200);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    process.stderr.write("\x1b[K");
  }
}

/** Such as `3 s` or `2 h`. */
export function duration(ms: number): string {
  const units = [
    [86_400_000, "d"],
    [3_600_000, "h"],
    [60_000, "min"],
    [1000, "s"],
  ] as const;
  const [size, unit] = units.find(([unitMs]) => ms >= unitMs) ?? [1, "ms"];
  return `${Math.floor(ms / size)} ${unit}`;
}
