import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { resolve, sep } from "node:path";
import { build, type BuildFailure, type BuildOptions, type Loader, type Message, type Plugin } from "esbuild";
import type { Places } from "../../../../sdk/typescript/guest/places.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import { decodeText } from "../../../base/common/text.ts";
import { shown } from "../../../base/config/locate.ts";
import { placesTable } from "./places.ts";
import type { Source } from "./source.ts";
import { sdkFile, usageOf } from "./usage.ts";
import { allInterfaces, importedBy, specifierOf } from "./wit.ts";

export interface Bundle {
  code: string;
  /** The interfaces that it imports. */
  interfaces: string[];
  /** `run`, and the interfaces that it exports. */
  exports: string[];
  /** The author's files and their dependencies. */
  inputs: string[];
  places: Places;
}

const INSTEAD: [RegExp, string][] = [
  [/^fs\b/, 'Use ctx.fsRead, ctx.fsList and ctx.fsWrite, with the "filesystem" capability.'],
  [
    /^(https?|http2|net|tls|dns|dgram)\b/,
    'Use ctx.httpFetch or ctx.wsSend, with the "http" or "websocket" capability.',
  ],
  [
    /^(child_process|worker_threads|cluster)$/,
    'Call a tool with ctx.mcpCallTool, with the "mcp" capability.',
  ],
  [/^sqlite$/, 'Use ctx.dbQuery and ctx.dbExec, with the "database" capability.'],
  [/^(process|os)$/, 'Read settings with ctx.configGet, with the "config.read" capability.'],
  [/^crypto$/, "Use ctx.randomBytes for randomness, and a package in plain JavaScript for hashes."],
  [/^timers\b/, "Use ctx.sleepMs, or ctx.again for a later tick."],
  [/^url$/, "URL and URLSearchParams are globals."],
];

/** Refuses Node's modules, unless a package of that name is installed or a `browser` field replaces it. */
const withoutNode: Plugin = {
  name: "akshi",
  setup(builder) {
    builder.onResolve({ filter: /^(node:.*|[a-z_0-9/]+)$/ }, async ({ path, pluginData, ...from }) => {
      if (pluginData || !(isBuiltin(path) || path.startsWith("node:"))) return undefined;
      const { importer, kind, resolveDir } = from;
      const { errors } = await builder.resolve(path, { importer, kind, resolveDir, pluginData: true });
      if (errors.length === 0) return undefined;
      const name = path.replace("node:", "");
      const advice =
        INSTEAD.find(([pattern]) => pattern.test(name))?.[1] ?? "Use a package in plain JavaScript.";
      return { errors: [{ text: `"${path}" is part of Node, and an agent runs without Node. ${advice}` }] };
    });
    // Built for a browser, this package would lean on the browser's own decoder.
    builder.onLoad({ filter: /encoding\.ts$/ }, async ({ path }) => {
      if (path !== sdkFile("globals/encoding.ts")) return undefined;
      const options = { bundle: true, write: false, platform: "neutral" } as const;
      return { contents: (await build({ entryPoints: [path], ...options })).outputFiles[0]?.text };
    });
    // Editors save UTF-16 and code pages too.
    builder.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: "file" }, ({ path }) => {
      if (path.includes(`${sep}node_modules${sep}`)) return undefined;
      return { contents: decodeText(readFileSync(path)), loader: path.slice(-2) as Loader };
    });
  },
};

/** Leaves the interfaces in `kept` to the host, and stands in for the others. */
function hostInterfaces(kept: string[]): Plugin {
  return {
    name: "interfaces",
    setup(builder) {
      builder.onResolve({ filter: /^akshi:/ }, ({ path }) => {
        const known = allInterfaces().map(specifierOf);
        if (!known.includes(path))
          return { errors: [{ text: `the host offers no "${path}".${didYouMean(path, known)}` }] };
        return kept.map(specifierOf).includes(path) ? { external: true } : { path, namespace: "absent" };
      });
      builder.onLoad({ filter: /^/, namespace: "absent" }, ({ path }) => {
        const [name] = importedBy(`"${path}"`);
        const message = `this agent was built without the interface "${name}", as its source names none of its calls`;
        const absent = `() => () => { throw new Error(${JSON.stringify(message)}); }`;
        return { contents: `module.exports = Object.create(new Proxy({}, { get: ${absent} }));` };
      });
    },
  };
}

/** One script of the author's code, its dependencies, the SDK and the globals that it uses. */
export async function bundle({ file, root }: Source, format: "esm" | "cjs"): Promise<Bundle> {
  const run = (options: BuildOptions, interfaces: string[]) =>
    build({
      ...options,
      absWorkingDir: root,
      outfile: "agent.js",
      bundle: true,
      write: false,
      metafile: true,
      platform: "browser",
      define: { "process.env.NODE_ENV": '"production"', global: "globalThis" },
      target: "es2023",
      legalComments: "none",
      logLevel: "silent",
      plugins: [withoutNode, hostInterfaces(interfaces)],
    }).catch((error: Partial<BuildFailure>) => {
      const describe = ({ location: at, text }: Message): string =>
        at ? `${shown(resolve(root, at.file))}:${at.line}:${at.column + 1}: ${text}` : text;
      throw error.errors ? new AkshiError("build_failed", error.errors.map(describe).join("\n")) : error;
    });

  const own = await run({ entryPoints: [file], format: "esm", external: ["akshi-sdk"] }, allInterfaces());
  const ownCode = own.outputFiles[0]?.text ?? "";
  const { interfaces, globals } = usageOf(ownCode, ["entry.ts"]);
  const hasTools = Object.values(own.metafile.outputs).some(({ exports }) => exports.includes("tools"));
  const exported = { run: "entryPoint(agent)", ...(hasTools && { tools: "toolsOf(agent)" }) };
  const contents = [
    `import { entryPoint, toolsOf } from ${JSON.stringify(sdkFile("entry.ts"))};`,
    ...globals.map((name) => `import ${JSON.stringify(sdkFile(name))};`),
    `import * as agent from ${JSON.stringify(file)};`,
    ...Object.entries(exported).map(([name, value]) => `export const ${name} = ${value};`),
  ].join("\n");
  const { outputFiles } = await run(
    {
      stdin: { contents, resolveDir: root },
      format,
      alias: { "akshi-sdk": sdkFile("index.ts") },
      sourcemap: "external",
      sourcesContent: false,
    },
    interfaces,
  );
  const output = (ending: string): string =>
    outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  const places = placesTable(output(".map"), root);
  return {
    code: `${output(".js")}\nvar AKSHI_PLACES = ${JSON.stringify(places)};\n`,
    places,
    interfaces,
    exports: Object.keys(exported),
    inputs: Object.keys(own.metafile.inputs).map((input) => resolve(root, input)),
  };
}
