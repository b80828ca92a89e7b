import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transpileBytes } from "@bytecodealliance/jco-transpile";
import { componentNew, componentWit } from "@bytecodealliance/jco-transpile/wasm-tools";
import { transform } from "esbuild";
import { AkshiError } from "../../../base/common/errors.ts";
import { sha256Hex } from "../../../base/common/hash.ts";
import { installed } from "../../../base/common/install.ts";
import { BINDINGS_FILE, EXPORTS_FILE, type Manifest, MANIFEST_FILE } from "../manifest.ts";
import { meterModule } from "../meter/module.ts";
import { readForeign } from "./foreign.ts";
import { checkFunctions, checkWorld, isAgent } from "./interfaces.ts";

/** Checks, transpiles and meters a component, and writes the result into `directory`. */
export async function transpileInto(directory: string, wasm: Uint8Array): Promise<void> {
  const component = await asComponent(wasm);
  const wit = await componentWit(component);
  const foreign = isAgent(wit) ? undefined : readForeign(component);
  const interfaces = checkWorld(wit, foreign);
  const { files, exports } = await transpileBytes(component, {
    name: "agent",
    instantiation: "sync",
    emitTypescriptDeclarations: false,
    noComponentErrorWrapping: false,
    // No core module may hide in the JavaScript, where it would escape the meter.
    base64Cutoff: 0,
  });

  const script = Buffer.from(files["agent.js"] ?? "").toString();
  const imports = checkFunctions(interfaces, script);

  mkdirSync(directory, { recursive: true });
  const write = (name: string, content: string | Uint8Array): void =>
    writeFileSync(join(directory, name), content, { flush: true });
  const modules: Manifest["modules"] = {};
  for (const [name, content] of Object.entries(files)) {
    if (!name.endsWith(".wasm")) continue;
    const { bytes, initialBytes } = meterModule(new Uint8Array(content));
    write(name, bytes);
    modules[name] = initialBytes;
  }
  // As a script and not an ES module, it can be collected when its sandbox moves to another agent.
  const bindings = await transform(script, { format: "cjs", minify: true });
  write(BINDINGS_FILE, `"use strict";${bindings.code}`);
  const manifest: Manifest = {
    hash: sha256Hex(wasm),
    imports,
    exports: foreign ? ["run", "tools"] : exports.map(([name]) => name),
    foreign: foreign && true,
    modules,
  };
  if (foreign) write(EXPORTS_FILE, JSON.stringify(foreign.functions));
  write(MANIFEST_FILE, JSON.stringify(manifest));
}

/** Wraps a core module that carries component-type metadata, as a wasip1 build does. */
async function asComponent(wasm: Uint8Array): Promise<Uint8Array> {
  const isCoreModule = wasm[6] === 0;
  if (!isCoreModule) return wasm;
  if (!Buffer.from(wasm).includes("component-type")) {
    throw new AkshiError(
      "invalid_module",
      "it is a core module with no component type. Build it with `akshi build`, or with wit-bindgen for the world `agent`.",
    );
  }
  return componentNew(wasm, [
    ["wasi_snapshot_preview1", readFileSync(installed("dist", "wasi-adapter.wasm"))],
  ]);
}
