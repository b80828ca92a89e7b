/** Node's `console`, with Node's own formatting. */
import "./before-inspect.ts";
import { formatWithOptions, inspect } from "node-inspect-extracted";
import type { LogLevel } from "../../guest/core.ts";
import { withAuthorsFrames } from "../../guest/entry.ts";
import { monotonicMs } from "../loop/timers.ts";
import { print } from "../stdio.ts";

Reflect.deleteProperty(globalThis, "Atomics");

interface Site {
  getFunctionName(): string | null;
  getFileName(): string | null;
  getLineNumber(): number;
  getColumnNumber(): number;
}

// The engine leaves the message out of a stack, where Node's libraries look for it.
Object.assign(Error, {
  prepareStackTrace: (error: Error, sites: Site[]): string =>
    sites.reduce(
      (stack, site) =>
        `${stack}\n    at ${site.getFunctionName() || "<anonymous>"} (${site.getFileName()}:${site.getLineNumber()}:${site.getColumnNumber()})`,
      Error.prototype.toString.call(error),
    ),
});

let indent = "";
const counts = new Map<string, number>();
const startedMs = new Map<string, number>();

const printer =
  (level: LogLevel) =>
  (...parts: unknown[]): void => {
    const text = withAuthorsFrames(formatWithOptions({}, ...parts));
    print(level, indent ? text.replace(/^/gm, indent) : text);
  };
const [log, error] = [printer("info"), printer("error")];

function group(...parts: unknown[]): void {
  if (parts.length > 0) log(...parts);
  indent += "  ";
}

function timeLog(label = "default", ...parts: unknown[]): void {
  const since = startedMs.get(label);
  if (since !== undefined) log("%s: %sms", label, (monotonicMs() - since).toFixed(3), ...parts);
}

Object.assign(globalThis, {
  console: {
    log,
    info: log,
    table: (rows: unknown) => log(rows),
    debug: printer("debug"),
    trace: printer("trace"),
    warn: printer("warn"),
    error,
    dir: (value: unknown, options?: object) =>
      log("%s", inspect(value, { customInspect: false, ...options })),
    assert: (holds: unknown, ...parts: unknown[]) => void (holds || error("Assertion failed", ...parts)),
    group,
    groupCollapsed: group,
    groupEnd: () => void (indent = indent.slice(2)),
    count: (label = "default") =>
      log("%s: %d", label, counts.set(label, (counts.get(label) ?? 0) + 1).get(label)),
    countReset: (label = "default") => void counts.delete(label),
    time: (label = "default") => void startedMs.set(label, monotonicMs()),
    timeLog,
    timeEnd: (label = "default") => void (timeLog(label), startedMs.delete(label)),
    clear: () => undefined,
  },
});
