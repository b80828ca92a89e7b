import { extname, resolve } from "node:path";
import type { Command } from "commander";
import { action, type Globals } from "../../../base/command/options.ts";
import { printResult, withProgress } from "../../../base/command/output.ts";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { digest } from "../../../base/common/hash.ts";
import { shown } from "../../../base/config/locate.ts";

export function register(program: Command): void {
  program
    .command("build")
    .description("Build an agent's source into a component; needs no config")
    .argument("[source]", "a .ts, .js or .py file, or a project's folder", ".")
    .option("-o, --output <file>", "where to write it (default: a file's name with .wasm, or in the project)")
    .action(action(build));
}

async function build(options: Globals & { output?: string }, named: string): Promise<void> {
  const [{ buildSource }, { defaultOutput, findSource }] = await Promise.all([
    import("./index.ts"),
    import("./source.ts"),
  ]);
  const source = findSource(named);
  const output = resolve(options.output ?? defaultOutput(source));
  if (output === source.file || /^\.([cm]?[jt]s|py|rs|toml)$/.test(extname(output)))
    throw new AkshiError(
      "invalid_argument",
      "the output would overwrite a source. Name a .wasm file with -o.",
    );
  const wasm = await withProgress(`Building ${shown(source.file)}`, buildSource(source));
  writeAtomically(output, wasm);
  const result = { output, bytes: wasm.length, hash: digest(wasm) };
  printResult(options, result, () => `Wrote ${shown(output)} (${(wasm.length / 2 ** 20).toFixed(1)} MB).`);
}
