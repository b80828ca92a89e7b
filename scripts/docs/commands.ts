import type { Command } from "commander";
import { OLD_SPELLINGS } from "../../runtime/base/feature.ts";
import { makeProgram } from "../../runtime/cli/program.ts";
import { markdownTable } from "./table.ts";

function leaves(command: Command): Command[] {
  const children = command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => child.name() !== "help");
  return children.length === 0 ? [command] : children.flatMap(leaves);
}

const nameOf = (command: Command): string =>
  command.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name();

function section(command: Command): string {
  const help = command.createHelp();
  const usage = [nameOf(command), command.usage().replace(/\[options\] ?/, "")].filter(Boolean).join(" ");
  const rows = command.options
    .filter(({ hidden }) => !hidden)
    .map((option) => [`\`${option.flags}\``, help.optionDescription(option)]);
  return [
    `### \`${usage}\``,
    `${command.description()}.`,
    ...(rows.length > 0 ? [markdownTable(["Flag", "Meaning"], rows)] : []),
  ].join("\n\n");
}

export async function commandReference(): Promise<string> {
  const program = await makeProgram();
  const groups = new Map<string, string[]>();
  for (const command of program
    .createHelp()
    .visibleCommands(program)
    .filter((one) => one.name() !== "help" && one.helpGroup() !== OLD_SPELLINGS)) {
    const group = command.helpGroup().replace(/:$/, "");
    groups.set(group, [...(groups.get(group) ?? []), ...leaves(command).map(section)]);
  }
  return [...groups].map(([group, sections]) => [`## ${group}`, ...sections].join("\n\n")).join("\n\n");
}
