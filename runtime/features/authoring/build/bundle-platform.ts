/** Bundles an agent together with the event loop, and with those parts of the platform that its code names. */
import { resolve } from "node:path";
import { type BuildOptions, type Plugin, transform } from "esbuild";
import { type Bundle, hostInterfaces, runEsbuild } from "./esbuild.ts";
import { nodeModules, platformFile } from "./node-modules.ts";
import { asFunction, OUTSIDE, type OwnCode, PLACES_OF_FILES, WITHOUT_ASYNC } from "./own-code.ts";
import { placesTable } from "./places.ts";
import type { Source } from "./source.ts";
import { sdkFile, usageOf } from "./usage.ts";
import { allInterfaces, ENVIRONMENT } from "./wit.ts";

const FETCH = /\b(fetch|Request|Response|Headers|FormData)\b/;
const either = (...signs: RegExp[]): RegExp => new RegExp(signs.map(({ source }) => source).join("|"));
const BLOBS = either(FETCH, /\bBlob\b|\bnew File\b/);
const STREAMS = either(BLOBS, /\b(Readable|Writable|Transform|Text(En|De)coder)Stream\b/);

/** In the order in which they must load, each with the words that call for it or for something built on it. */
const GLOBALS: [file: string, sign: RegExp][] = [
  ["../guest/globals/url.ts", either(FETCH, /\bURL(SearchParams)?\b/)],
  ["../guest/globals/crypto.ts", /\bcrypto\b/],
  ["web/subtle.ts", /\bsubtle\b/],
  ["web/clone.ts", /\bstructuredClone\b/],
  ["web/events.ts", either(STREAMS, /\b(Abort(Controller|Signal)|EventTarget|CustomEvent)\b/)],
  ["web/streams.ts", STREAMS],
  ["web/blob.ts", BLOBS],
  ["web/fetch.ts", FETCH],
  ["node/buffer.ts", /\bBuffer\b/],
  ["node/stdin.ts", /\bstdin\b/],
];
/** Error messages name a column, which says little of a line that holds a whole library. */
const MAX_LINE_CHARS = 500;
const SCRIPT = "akshi-script";

export async function bundleWithPlatform(
  { file, root }: Source,
  own: OwnCode,
  format: "esm" | "cjs",
): Promise<Bundle> {
  const main = JSON.stringify(own.isScript ? SCRIPT : file);
  const run = (contents: string, interfaces: string[], options: BuildOptions) =>
    runEsbuild(root, {
      ...options,
      stdin: { contents, resolveDir: root },
      platform: "neutral",
      // Packages then read `process.env` and use `async_hooks`, as they do on Node.
      conditions: ["node", "module"],
      mainFields: ["module", "main"],
      external: [ENVIRONMENT, ...(options.external ?? [])],
      define: PLACES_OF_FILES,
      minifyWhitespace: true,
      plugins: [script(own, root), nodeModules, hostInterfaces(interfaces)],
    });

  const used = await run(`export * as all from ${main};`, allInterfaces(), {
    format: "esm",
    external: ["akshi-sdk"],
  });
  const globals = GLOBALS.filter(([, sign]) => sign.test(used.code)).map(([name]) => name);
  const needed = [
    ...usageOf(used.code, ["entry.ts"]).interfaces,
    ...(own.isScript ? ["tasks"] : []),
    ...(globals.includes("web/fetch.ts") ? ["requests"] : []),
  ];
  const interfaces = allInterfaces().filter((name) => needed.includes(name));
  const exports = ["run", ...(!own.isScript && own.exports.includes("tools") ? ["tools"] : [])];
  const load = `() => import(${main})`;
  const contents = [
    ...["loop/promise.ts", "../guest/globals/encoding.ts"].map(
      (name) => `import ${JSON.stringify(platformFile(name))};`,
    ),
    `import { moduleExports, scriptExport } from ${JSON.stringify(platformFile("entry.ts"))};`,
    ...globals.map((name) => `import ${JSON.stringify(platformFile(name))};`),
    own.isScript
      ? `export const run = scriptExport(${load});`
      : `export const { ${exports.join()} } = moduleExports(${load});`,
  ].join("\n");
  const whole = await run(contents, interfaces, {
    format: "esm",
    alias: { "akshi-sdk": sdkFile("index.ts") },
    sourcemap: "inline",
    sourcesContent: false,
  });
  // A step of its own, as only the bundle has each top-level `await` inside a function.
  const { code, map } = await transform(keepReflection(whole.code), {
    banner: NATIVE_ASYNC,
    format,
    supported: WITHOUT_ASYNC,
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: MAX_LINE_CHARS,
    sourcemap: "external",
    sourcesContent: false,
  });
  const places = placesTable(map, root, { packages: false });
  const packages = Object.keys(used.metafile.inputs).filter((input) => !/^(<|[\w-]{2,}:)/.test(input));
  return {
    code: `${code}\nvar AKSHI_PLACES = ${JSON.stringify(places)};\n`,
    places,
    interfaces,
    exports,
    inputs: [...new Set([...own.inputs, ...packages.map((input) => resolve(root, input))])].filter(
      (input) => !input.startsWith(sdkFile("..")),
    ),
  };
}

const NATIVE_ASYNC = "var __nativeAsync = async function () {}, __nativeAsyncGen = async function* () {};";

/** Libraries find the engine's hidden prototypes from an empty async function, which must stay one. No column moves. */
function keepReflection(code: string): string {
  return code.replace(/(?<=getPrototypeOf\()async function(\*?)\(\)\{\}/g, (text, star) =>
    (star ? "__nativeAsyncGen" : "__nativeAsync").padEnd(text.length),
  );
}

function script({ code, outside }: OwnCode, root: string): Plugin {
  return {
    name: "script",
    setup(builder) {
      builder.onResolve({ filter: new RegExp(`^${SCRIPT}$`) }, () => ({ path: resolve(root, SCRIPT) }));
      builder.onLoad({ filter: new RegExp(`${SCRIPT}$`) }, () => ({
        contents: asFunction(code),
        resolveDir: root,
      }));
      builder.onResolve({ filter: new RegExp(`^${OUTSIDE}:`) }, ({ path, kind }) => {
        const found = outside[Number(path.slice(OUTSIDE.length + 1))];
        return found && builder.resolve(found.path, { kind, resolveDir: found.resolveDir });
      });
    },
  };
}
