import { type Command, Help } from "commander";
import { OLD_SPELLINGS } from "../base/feature.ts";
import { COMMANDS } from "./table.ts";

/** `akshi --help`. It loads no command. */
export function everydayHelp(program: Command): string {
  const help = program.createHelp();
  const row = (term: string, text: string): string => `  ${term.padEnd(21)}${text}`;
  const commands = COMMANDS.flatMap(({ everyday = {} }) => Object.entries(everyday));
  return [
    "Usage: akshi [options] <command>",
    "",
    program.description(),
    "",
    "Commands:",
    ...commands.map(([word, summary]) => row(word, summary)),
    "",
    "Options:",
    ...help.visibleOptions(program).map((option) => row(option.flags, option.description)),
    "",
    "`akshi help --all` lists every command, and `akshi COMMAND --help` explains one.",
    "",
  ].join("\n");
}

/** `akshi help --all`. */
export function fullHelp(program: Command): string {
  const visibleCommands = (command: Command): Command[] =>
    new Help()
      .visibleCommands(command)
      .filter((one) => one.helpGroup() !== OLD_SPELLINGS && one.name() !== "help");
  const help = Object.assign(new Help(), { visibleCommands });
  help.prepareContext({ helpWidth: process.stdout.columns });
  return help.formatHelp(program, help);
}
