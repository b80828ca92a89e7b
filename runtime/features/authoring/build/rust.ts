import { readFileSync } from "node:fs";
import { AkshiError } from "../../../base/common/errors.ts";
import { RUST_TARGET, type Source } from "./source.ts";
import { runTool } from "./tool.ts";

/** Builds a crate with Cargo. The result is a core module, which the node wraps when it loads it. */
export async function buildRust({ root }: Source, signal?: AbortSignal): Promise<Uint8Array> {
  const messages = await runTool({
    command: "cargo",
    args: [
      "build",
      "--quiet",
      "--release",
      "--target",
      RUST_TARGET,
      "--message-format=json-render-diagnostics",
    ],
    cwd: root,
    install: `Install Rust with rustup, and then run \`rustup target add ${RUST_TARGET}\`.`,
    signal,
  });
  const module = messages
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .flatMap((line) => (JSON.parse(line) as { filenames?: string[] }).filenames ?? [])
    .findLast((file) => file.endsWith(".wasm"));
  if (module) return readFileSync(module);
  throw new AkshiError("build_failed", 'Cargo made no .wasm file. Under [lib], set crate-type = ["cdylib"].');
}
