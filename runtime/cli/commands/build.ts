import { parse, resolve } from "node:path";
import type { Command } from "commander";
import { writeAtomically } from "../../common/atomic.ts";
import { AkshiError } from "../../common/errors.ts";
import { digest } from "../../common/hash.ts";
import { action, type Globals } from "../options.ts";
import { printResult, withProgress } from "../output.ts";

export function register(program: Command): void {
  program
    .command("build")
    .description("Build an agent's source into a component; needs no config")
    .argument("<file>", "a .ts or .js file")
    .option("-o, --output <file>", "where to write it (default: its name with .wasm)")
    .action(action(build));
}

async function build(options: Globals & { output?: string }, file: string): Promise<void> {
  const output = options.output ?? `${parse(file).name}.wasm`;
  if (resolve(output) === resolve(file))
    throw new AkshiError("invalid_argument", "the output would overwrite the source. Name another with -o.");
  const { buildTypeScript } = await import("../../build/typescript.ts");
  const wasm = await withProgress(`Building ${file}`, buildTypeScript(file));
  writeAtomically(output, wasm);
  const result = { output: resolve(output), bytes: wasm.length, hash: digest(wasm) };
  printResult(options, result, () => `Wrote ${output} (${(wasm.length / 2 ** 20).toFixed(1)} MB).`);
}
