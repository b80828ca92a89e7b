/** The author's files alone, without their packages: what kind of agent they make, and a script as a function. */
import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, resolve, sep } from "node:path";
import { type Plugin, transform } from "esbuild";
import { SCRIPT_PATH, WORKING_DIRECTORY } from "../../../../sdk/typescript/platform/paths.ts";
import { decodeText } from "../../../base/common/text.ts";
import { runEsbuild } from "./esbuild.ts";
import { isProvided } from "./node-modules.ts";
import type { Source } from "./source.ts";

/** An import of anything but the author's own files, as it was written. */
export interface Outside {
  path: string;
  resolveDir: string;
}

export interface OwnCode {
  /** One module, in which import number N of `outside` is `OUTSIDE:N`. It ends in its source map. */
  code: string;
  outside: Outside[];
  inputs: string[];
  exports: string[];
  isScript: boolean;
  /** It names something that only the event loop and its platform give. */
  needsLoop: boolean;
}

export const OUTSIDE = "akshi-outside";
export const WITHOUT_ASYNC = { "async-await": false, "async-generator": false, "for-await": false };

/** Where a file is, which a bundled one no longer knows. */
export const PLACES_OF_FILES = {
  "import.meta.url": JSON.stringify(`file://${SCRIPT_PATH}`),
  "import.meta.filename": JSON.stringify(SCRIPT_PATH),
  "import.meta.dirname": JSON.stringify(WORKING_DIRECTORY),
  __filename: JSON.stringify(SCRIPT_PATH),
  __dirname: JSON.stringify(WORKING_DIRECTORY),
};

const LOOP_GLOBALS =
  `Promise fetch setTimeout setInterval setImmediate queueMicrotask process Buffer structuredClone
  Request Response Headers FormData Blob File AbortController AbortSignal EventTarget ReadableStream WritableStream
  TransformStream crypto.subtle`.split(/\s+/);

const INSTEAD: [RegExp, string][] = [
  [/^(http2|net|tls|dns|dgram)\b/, 'Use fetch or ctx.wsSend, with the "http" or "websocket" capability.'],
  [
    /^(child_process|worker_threads|cluster)$/,
    'Call a tool with ctx.mcpCallTool, with the "mcp" capability.',
  ],
  [/^sqlite$/, 'Use ctx.dbQuery and ctx.dbExec, with the "database" capability.'],
];

export async function ownCode({ file, root }: Source): Promise<OwnCode> {
  const outside: Outside[] = [];
  const { code, metafile } = await runEsbuild(root, {
    entryPoints: [file],
    format: "esm",
    platform: "node",
    sourcemap: "inline",
    sourcesContent: false,
    plugins: [leaveOutside(outside), asMain(file)],
  });
  const exports = Object.values(metafile.outputs).flatMap((output) => output.exports);
  const inputs = Object.keys(metafile.inputs).map((input) => resolve(root, input));
  const needsLoop = outside.some(({ path }) => path.startsWith("node:")) || (await namesLoop(code));
  const isCommonJs = Object.values(metafile.inputs)[inputs.indexOf(file)]?.format === "cjs";
  const offersNothing = isCommonJs
    ? !/\bexports\b/.test(decodeText(readFileSync(file)))
    : exports.length === 0;
  const isAgent = /\btick\b/.test(code) || exports.includes("run") || exports.includes("tools");
  return { code, outside, inputs, exports, isScript: offersNothing || (needsLoop && !isAgent), needsLoop };
}

/** The compiler marks each use, so that a word in a string or a local of the same name is not taken for one. */
async function namesLoop(code: string): Promise<boolean> {
  const marks = LOOP_GLOBALS.flatMap((name) => [name, `globalThis.${name}`]).map((name) => [
    name,
    "__needsLoop",
  ]);
  const define = { ...Object.fromEntries(marks), "process.env.NODE_ENV": '""' } as Record<string, string>;
  // A top-level `await` cannot be lowered, so that it fails is the sign of one.
  return transform(code, { define, supported: { ...WITHOUT_ASYNC, "top-level-await": false } }).then(
    (marked) => /\b__(needsLoop|async|asyncGenerator)\b/.test(marked.code),
    () => true,
  );
}

function leaveOutside(outside: Outside[]): Plugin {
  return {
    name: "outside",
    setup(builder) {
      builder.onResolve({ filter: /^/ }, async ({ path, pluginData, importer, kind, resolveDir }) => {
        if (pluginData || kind === "entry-point") return undefined;
        const find = (name: string) =>
          builder.resolve(name, { importer, kind, resolveDir, pluginData: true });
        const leave = (name: string) => ({
          path: `${OUTSIDE}:${outside.push({ path: name, resolveDir }) - 1}`,
          external: true,
        });
        if (path === "akshi-sdk") return leave(path);
        if (path.startsWith("akshi:")) return { external: true };
        if (!isBuiltin(path) && !path.startsWith("node:")) {
          const found = await find(path);
          return found.path.includes(`${sep}node_modules${sep}`) && !importer.startsWith(dirname(found.path))
            ? leave(path)
            : undefined;
        }
        const name = path.replace("node:", "");
        // A package of that name is installed.
        if (name === path && (await find(`${name}/`)).errors.length === 0) return leave(path);
        if (isProvided(name)) return leave(`node:${name}`);
        const advice =
          INSTEAD.find(([pattern]) => pattern.test(name))?.[1] ?? "Use a package in plain JavaScript.";
        return { errors: [{ text: `"${path}" is part of Node, and an agent runs without Node. ${advice}` }] };
      });
    },
  };
}

/** The ways in which a file asks whether it is the one being run. */
function asMain(file: string): Plugin {
  const asks = /\brequire\.main\s*===?\s*module\b|\bimport\.meta\.main\b/g;
  return {
    name: "main",
    setup(builder) {
      builder.onLoad({ filter: /\.[cm]?[jt]s$/ }, ({ path }) => {
        const text = path === file ? decodeText(readFileSync(path)) : "";
        if (text.search(asks) < 0) return undefined;
        return { contents: text.replace(asks, "true"), loader: path.endsWith("ts") ? "ts" : "js" };
      });
    },
  };
}

/** A module whose default export runs the script afresh. Its imports stay outside, and its lines stay where they were. */
export function asFunction(code: string): string {
  const imports: string[] = [];
  const blank = (text: string): string => text.replace(/[^\n]/g, "");
  const [, body = "", sourceMap = ""] = /^([^]*)(\n\/\/# sourceMappingURL=.*)\n$/.exec(code) ?? [];
  const statements = body
    .replace(/^#!.*/, "")
    .replace(
      /^import (?:[\w$*{},\s]+ from )?"akshi(?:-outside)?:[^"]+"(?: with \{.*\})?;$/gm,
      (text) => (imports.push(text), blank(text)),
    )
    .replace(
      /\nexport \{[^}]*\};\s*$|\nexport default (require_\w+\(\);)\s*$/,
      (_text, call = "") => `\n${call}`,
    )
    .replaceAll(`__require("${OUTSIDE}:`, `require("${OUTSIDE}:`);
  return `export default async function () {${statements}\n}\n${imports.join("\n")}${sourceMap}\n`;
}
