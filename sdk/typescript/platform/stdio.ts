/** Standard input and output. What is printed goes to the log a line at a time, and under a task is its output too. */
import { core, type LogLevel } from "../guest/core.ts";
import { running } from "./loop/jobs.ts";

export const stdio: { input: string; stream?: object; printed?: string[] } = { input: "" };
const unfinished = { info: "", warn: "" };

/** A write to standard output (`info`) or standard error (`warn`). */
export function write(level: "info" | "warn", text: string): void {
  if (running.exitCode !== undefined) return;
  if (level === "info") stdio.printed?.push(text);
  const lines = text.split(/\r?\n/);
  lines[0] = unfinished[level] + lines[0];
  unfinished[level] = lines.pop() ?? "";
  for (const line of lines) if (line) log(level, line);
}

/** One call of `console` is one message, however many lines it has. */
export function print(level: LogLevel, text: string): void {
  if (running.exitCode !== undefined) return;
  const stream = level === "info" || level === "debug" ? "info" : "warn";
  if (stream === "info") stdio.printed?.push(text, "\n");
  const message = unfinished[stream] + text;
  unfinished[stream] = "";
  if (message) log(level, message);
}

export function flush(): void {
  for (const level of ["info", "warn"] as const) {
    const line = unfinished[level];
    unfinished[level] = "";
    if (line) log(level, line);
  }
}

function log(level: LogLevel, message: string): void {
  core.log(level, (message as string & { toWellFormed(): string }).toWellFormed());
}
