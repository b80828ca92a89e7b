import { readFileSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";

/** Runs a CommonJS bundle from the code that V8 compiled for it at build time. Another V8 refuses that, and compiles. */
export function loadCachedScript<Exports>(path: string): Exports {
  const cache = `${path}.cache`;
  const saving = process.env.AKSHI_BUILD_CODE_CACHE === "1";
  const source = `(function (module, require, __filename, __dirname) {${readFileSync(path, "utf8")}\n})`;
  const script = new Script(source, { filename: path, cachedData: saving ? undefined : readFileSync(cache) });
  // By then it holds the functions that a real run needs.
  if (saving) process.on("exit", () => writeFileSync(cache, script.createCachedData()));
  const module = { exports: {} as Exports };
  (script.runInThisContext() as (...args: unknown[]) => void)(module, require, path, import.meta.dirname);
  return module.exports;
}
