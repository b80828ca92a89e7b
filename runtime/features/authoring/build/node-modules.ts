/** What stands for Node's own modules in an agent that uses the event loop. */
import { createRequire, isBuiltin } from "node:module";
import { sep } from "node:path";
import type { Plugin } from "esbuild";
import { installed } from "../../../base/common/install.ts";

export const platformFile = (name = ""): string => installed("sdk", "typescript", "platform", name);

/** Each has a file in sdk/typescript/platform/node. */
const OURS =
  `async_hooks buffer console crypto events fs fs/promises http https module perf_hooks process readline stream
  stream/consumers stream/promises stream/web timers timers/promises util util/types`.split(/\s+/);
const FROM_UNENV = `assert assert/strict diagnostics_channel os path path/posix punycode querystring
  string_decoder tty url`.split(/\s+/);

/** Node's modules that an agent may import. A package may import the others, whose functions throw. */
export const isProvided = (name: string): boolean => sourceOf(name) !== undefined;

function sourceOf(name: string): string | undefined {
  if (name === "readline/promises") return sourceOf("readline");
  if (OURS.includes(name)) return platformFile(`node/${name.replace("/", "-")}.ts`);
  return FROM_UNENV.includes(name) ? `unenv/node/${name}` : undefined;
}

/** The functions and classes that a module has in Node. Loading some of them prints a warning, so those are left out. */
function functionsOf(name: string): string[] {
  if (!isBuiltin(`node:${name}`) || /^(wasi|sys|punycode|sqlite|test|_)/.test(name)) return [];
  const module = createRequire(import.meta.url)(`node:${name}`) as object;
  return Object.entries(Object.getOwnPropertyDescriptors(module))
    .filter(
      ([key, { enumerable, value, get }]) =>
        enumerable &&
        /^[a-z]/i.test(key) &&
        (typeof value === "function" || (get && /^[A-Z][a-z]/.test(key))),
    )
    .map(([key]) => key)
    .sort();
}

/** Their builds for Node need sockets or `zlib`, where those for browsers use `fetch`. */
const FOR_BROWSERS: Record<string, string> = {
  axios: "axios/dist/browser/axios.cjs",
  "cross-fetch": platformFile("node/fetch-package.ts"),
  "node-fetch": platformFile("node/fetch-package.ts"),
};

export const nodeModules: Plugin = {
  name: "node-modules",
  setup(builder) {
    builder.onResolve({ filter: /^(node:.*|[a-z_0-9/-]+)$/ }, ({ path, importer, kind, resolveDir }) => {
      const other = Object.hasOwn(FOR_BROWSERS, path) && FOR_BROWSERS[path];
      if (other) return builder.resolve(other, { importer, kind, resolveDir });
      // With a last slash, a package asks for npm's copy of the module.
      const name = path.replace(/^node:|\/$/g, "");
      if (!isBuiltin(name) && !path.startsWith("node:")) return undefined;
      const source = sourceOf(name);
      // The parts of unenv import each other, and need no more than they have.
      if (source && importer.includes(`${sep}unenv${sep}`))
        return builder.resolve(source, { kind, resolveDir: platformFile() });
      return { path: name, namespace: "node" };
    });
    builder.onLoad({ filter: /^/, namespace: "node" }, ({ path }) => {
      const source = sourceOf(path);
      const own = source ? `require(${JSON.stringify(source)})` : "{}";
      // Libraries test for the functions of `process` and `console` before they call them.
      const names = ["process", "console"].includes(path) ? [] : functionsOf(path);
      return {
        contents: `module.exports = require("./node/absent.ts").withAbsent(${own}, "${path}", ${JSON.stringify(names)});`,
        resolveDir: platformFile(),
      };
    });
  },
};
