import { readFileSync } from "node:fs";
import { resolve, sep } from "node:path";
import {
  build,
  type BuildFailure,
  type BuildOptions,
  type Loader,
  type Message,
  type Metafile,
  type Plugin,
} from "esbuild";
import type { Places } from "../../../../sdk/typescript/guest/places.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { didYouMean } from "../../../base/common/strings.ts";
import { decodeText } from "../../../base/common/text.ts";
import { shown } from "../../../base/config/locate.ts";
import { sdkFile } from "./usage.ts";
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

export interface Built {
  code: string;
  sourceMap: string;
  metafile: Metafile;
}

/** Bundles in memory. A failure names the author's file and line. */
export async function runEsbuild(root: string, { plugins = [], ...options }: BuildOptions): Promise<Built> {
  const { outputFiles, metafile } = await build({
    target: "es2023",
    ...options,
    absWorkingDir: root,
    outfile: "agent.js",
    bundle: true,
    write: false,
    metafile: true,
    legalComments: "none",
    logLevel: "silent",
    plugins: [...plugins, sources],
  }).catch((error: Partial<BuildFailure>) => {
    const describe = ({ location: at, text }: Message): string =>
      at ? `${shown(resolve(root, at.file))}:${at.line}:${at.column + 1}: ${text}` : text;
    throw error.errors ? new AkshiError("build_failed", error.errors.map(describe).join("\n")) : error;
  });
  const output = (ending: string): string =>
    outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  return { code: output(".js"), sourceMap: output(".map"), metafile };
}

const sources: Plugin = {
  name: "sources",
  setup(builder) {
    // Built for a browser or for Node, this package would lean on their own decoders.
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
export function hostInterfaces(kept: string[]): Plugin {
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
