import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { componentize } from "componentize-qjs";
import { build, type BuildFailure, type Message } from "esbuild";
import { AkshiError, messageOf } from "../common/errors.ts";
import { installed } from "../common/install.ts";

const sdk = (file: string): string => installed("sdk", "typescript", "guest", file);

/** Builds a `.ts` or `.js` file, with all that it imports, into a component on QuickJS. */
export async function buildTypeScript(file: string): Promise<Uint8Array> {
  if (!existsSync(file)) throw new AkshiError("invalid_argument", `${file} does not exist`);
  const jsSource = await bundle(resolve(file));
  try {
    const { component } = await componentize({
      witPath: installed("wit"),
      world: "tool-agent",
      jsSource,
      sync: true,
    });
    return component;
  } catch (error) {
    throw new AkshiError(
      "build_failed",
      `${file} failed as it loaded. Top-level code runs at build time, and cannot call the host.\n${messageOf(error)}`,
    );
  }
}

async function bundle(file: string): Promise<string> {
  const contents = `
    import { entryPoint, toolsOf } from ${JSON.stringify(sdk("entry.ts"))};
    import * as agent from ${JSON.stringify(file)};
    export const run = entryPoint(agent);
    export const tools = toolsOf(agent);`;
  try {
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: dirname(file) },
      bundle: true,
      write: false,
      format: "esm",
      platform: "neutral",
      mainFields: ["module", "main"],
      target: "es2023",
      external: ["akshi:*"],
      alias: { "akshi-sdk": sdk("index.ts") },
      logLevel: "silent",
    });
    return outputFiles[0]?.text ?? "";
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    throw errors ? new AkshiError("build_failed", errors.map(describe).join("\n")) : error;
  }
}

function describe({ location, text }: Message): string {
  return location ? `${location.file}:${location.line}:${location.column + 1}: ${text}` : text;
}
