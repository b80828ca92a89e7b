import { json } from "node:stream/consumers";
import { type Command, Option } from "commander";
import type { Rehearsal } from "../../../../sdk/typescript/testing/types.ts";
import { action, type Globals } from "../../../base/command/options.ts";
import { printJson, printResult } from "../../../base/command/output.ts";
import { findConfigFile, shown } from "../../../base/config/locate.ts";
import type { RehearsalShell } from "../test-kit/rehearsal.ts";
import { type Language, LANGUAGES } from "./source.ts";
import { TEMPLATES } from "./templates.ts";

export function register(program: Command, shell: RehearsalShell): void {
  program
    .command("create")
    .description("Start a project from a template")
    .command("agent")
    .description("Write an agent's project, with a test and its entry for runtime.toml")
    .argument("<name>")
    .option("-t, --template <name>", Object.keys(TEMPLATES).join(", "), "blank")
    .addOption(new Option("-l, --lang <language>", "its language").choices(LANGUAGES).default("typescript"))
    .option("-o, --output-dir <folder>", "where to write it (default: ./NAME)")
    .action(action(create));

  // The test kit's other half.
  program
    .command("rehearse", { hidden: true })
    .action(action((options: Globals) => rehearse(options, shell)));
}

async function create(
  options: Globals & { template: string; lang: Language; outputDir?: string },
  name: string,
): Promise<void> {
  const { draftProject, writeProject } = await import("./create.ts");
  const draft = draftProject({ name, template: options.template, language: options.lang });
  const project = writeProject(draft, options.outputDir ?? name);
  printResult(options, project, ({ directory, main, entry }) =>
    [
      `Wrote ${shown(directory)}. The agent is in ${shown(main)}.`,
      `To try it there: \`akshi build\`, then \`akshi run --once\` or \`akshi run --watch\`. To test it: \`npm install && npm test\`.`,
      `To run it from this folder, add to runtime.toml:\n\n${entry}`,
    ].join("\n"),
  );
}

async function rehearse({ config }: Globals, shell: RehearsalShell): Promise<void> {
  const { rehearse } = await import("../test-kit/rehearsal.ts");
  printJson(await rehearse(shell, findConfigFile(config), (await json(process.stdin)) as Rehearsal));
}
