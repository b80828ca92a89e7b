import { core, type LogLevel } from "../core.ts";

const MAX_DEPTH = 4;
const MAX_ITEMS = 100;
/** Top-level code runs at build time, with no host to log to. */
let early: [LogLevel, string][] | undefined = [];

function show(value: unknown, parents: unknown[] = []): string {
  if (typeof value === "string") return parents.length === 0 ? value : JSON.stringify(value);
  if (typeof value === "function") return `[function ${value.name}]`;
  if (value instanceof Date) return value.toJSON() ?? String(value);
  if (typeof value !== "object" || value === null || value instanceof Error || value instanceof RegExp)
    return String(value);
  if (parents.includes(value)) return "[circular]";
  if (parents.length >= MAX_DEPTH) return "[…]";
  const inner = (item: unknown): string => show(item, [...parents, value]);
  const list = <T>(items: T[], each: (item: T) => string): string =>
    [...items.slice(0, MAX_ITEMS).map(each), ...(items.length > MAX_ITEMS ? ["…"] : [])].join(",");
  if (Array.isArray(value) || value instanceof Set || value instanceof Uint8Array)
    return `[${list([...(value as Iterable<unknown>)], inner)}]`;
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return inner(toJSON.call(value));
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return `{${list(entries, ([key, item]) => `${inner(key)}:${inner(item)}`)}}`;
}

function format([first, ...rest]: unknown[]): string {
  const fill = (mark: string): string => (mark === "%%" ? "%" : rest.length > 0 ? show(rest.shift()) : mark);
  const head =
    typeof first === "string" && rest.length > 0 ? first.replace(/%[sdifoOj%]/g, fill) : show(first);
  return [head, ...rest.map((part) => show(part))].join(" ");
}

const printer =
  (level: LogLevel) =>
  (...parts: unknown[]): void => {
    const message = parts.length === 0 ? "" : format(parts);
    if (early) early.push([level, message]);
    else core.log(level, message);
  };

const [info, error] = [printer("info"), printer("error")];
globalThis.console = {
  log: info,
  info,
  dir: info,
  table: info,
  group: info,
  groupEnd: () => undefined,
  trace: printer("trace"),
  debug: printer("debug"),
  warn: printer("warn"),
  error,
  assert: (holds: unknown, ...parts: unknown[]) => void (holds || error("Assertion failed", ...parts)),
} as Console;

export function startConsole(): void {
  for (const [level, message] of early ?? []) core.log(level, message);
  early = undefined;
}
