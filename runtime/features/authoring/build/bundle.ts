import { isBuiltin } from "node:module";
import { resolve } from "node:path";
import type { BuildOptions, Plugin } from "esbuild";
import { bundleWithPlatform } from "./bundle-platform.ts";
import { type Bundle, hostInterfaces, runEsbuild } from "./esbuild.ts";
import { ownCode } from "./own-code.ts";
import { placesTable } from "./places.ts";
import type { Source } from "./source.ts";
import { sdkFile, usageOf } from "./usage.ts";
import { allInterfaces } from "./wit.ts";

export type { Bundle };

/** Notes each of Node's modules that no installed package and no `browser` field replaces. */
function noteNodeModules(found: Set<string>): Plugin {
  return {
    name: "node",
    setup(builder) {
      builder.onResolve({ filter: /^(node:.*|[a-z_0-9/]+)$/ }, async ({ path, pluginData, ...from }) => {
        if (pluginData || !(isBuiltin(path) || path.startsWith("node:"))) return undefined;
        const { importer, kind, resolveDir } = from;
        const { errors } = await builder.resolve(path, { importer, kind, resolveDir, pluginData: true });
        if (errors.length === 0) return undefined;
        found.add(path);
        return { external: true };
      });
    },
  };
}

/**
 * One script of the author's code, its dependencies, the SDK and the globals that it uses. An agent
 * that needs no event loop gets none, and its top level runs as it is built.
 */
export async function bundle(source: Source, format: "esm" | "cjs"): Promise<Bundle> {
  const { file, root } = source;
  const own = await ownCode(source);
  if (own.isScript || own.needsLoop) return bundleWithPlatform(source, own, format);

  const fromNode = new Set<string>();
  const run = (options: BuildOptions, interfaces: string[]) =>
    runEsbuild(root, {
      ...options,
      platform: "browser",
      define: { "process.env.NODE_ENV": '"production"', global: "globalThis" },
      plugins: [noteNodeModules(fromNode), hostInterfaces(interfaces)],
    });
  const used = await run({ entryPoints: [file], format: "esm", external: ["akshi-sdk"] }, allInterfaces());
  if (fromNode.size > 0) return bundleWithPlatform(source, own, format);

  const { interfaces, globals } = usageOf(used.code, ["entry.ts"]);
  const hasTools = Object.values(used.metafile.outputs).some(({ exports }) => exports.includes("tools"));
  const exported = { run: "entryPoint(agent)", ...(hasTools && { tools: "toolsOf(agent)" }) };
  const contents = [
    `import { entryPoint, toolsOf } from ${JSON.stringify(sdkFile("entry.ts"))};`,
    ...globals.map((name) => `import ${JSON.stringify(sdkFile(name))};`),
    `import * as agent from ${JSON.stringify(file)};`,
    ...Object.entries(exported).map(([name, value]) => `export const ${name} = ${value};`),
  ].join("\n");
  const { code, sourceMap } = await run(
    {
      stdin: { contents, resolveDir: root },
      format,
      alias: { "akshi-sdk": sdkFile("index.ts") },
      sourcemap: "external",
      sourcesContent: false,
    },
    interfaces,
  );
  const places = placesTable(sourceMap, root);
  return {
    code: `${code}\nvar AKSHI_PLACES = ${JSON.stringify(places)};\n`,
    places,
    interfaces,
    exports: Object.keys(exported),
    inputs: Object.keys(used.metafile.inputs).map((input) => resolve(root, input)),
  };
}
