import { statSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { action, type Globals } from "../../../base/command/options.ts";
import { printResult } from "../../../base/command/output.ts";
import { shown } from "../../../base/config/locate.ts";
import { generateProject, verifyProject } from "./spec.ts";

export function register(program: Command): void {
  const builder = program.command("builder").description("Generate an agent's project from a spec");
  builder
    .command("generate <spec>")
    .description("Write a project and its manifest from a spec in YAML, TOML or JSON")
    .option("-o, --output-dir <folder>", "where to write it (default: ./NAME)")
    .action(
      action((options: Globals & { outputDir?: string }, spec: string) =>
        printResult(
          options,
          generateProject(spec, options.outputDir),
          ({ directory, main }) =>
            `Wrote ${shown(directory)}. The agent is in ${shown(main)}; \`akshi build\` there builds it.`,
        ),
      ),
    );

  builder
    .command("verify <manifest>")
    .description(
      "Check that a project, named by its folder or manifest, is still as it was generated; exits 1 if not",
    )
    .action(
      action((options: Globals, manifest: string) => {
        const isFolder = statSync(manifest, { throwIfNoEntry: false })?.isDirectory();
        const problems = verifyProject(isFolder ? join(manifest, "manifest.json") : manifest);
        if (problems.length > 0) process.exitCode = 1;
        printResult(
          options,
          { valid: problems.length === 0, problems },
          () => problems.join("\n") || "The project is as it was generated, and its config is valid.",
        );
      }),
    );
}
