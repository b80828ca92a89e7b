import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** This file runs from `dist/` when built, and from `runtime/base/common/` under the tests. */
function findRoot(directory: string): string {
  const found = existsSync(join(directory, "package.json")) || directory === dirname(directory);
  return found ? directory : findRoot(dirname(directory));
}

const ROOT = findRoot(import.meta.dirname);

/** A path inside the installed package. */
export function installed(...parts: string[]): string {
  return join(ROOT, ...parts);
}

export interface BuildInfo {
  version: string;
  commit: string;
  /** Changes whenever compiled components would, so that a stale cache is never used. */
  compiler: string;
}

let info: BuildInfo | undefined;

export function buildInfo(): BuildInfo {
  return (info ??= JSON.parse(readFileSync(installed("dist", "build.json"), "utf8")) as BuildInfo);
}
