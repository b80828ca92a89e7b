import { Argument, type Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult } from "../../base/command/output.ts";
import { OLD_SPELLINGS } from "../../base/feature.ts";
import type { Shell } from "../shell.ts";

/** For each path of commands, such as `audit export`, the words that may follow it. */
type Words = Map<string, string[]>;

const cases = (words: Words, line: (path: string, next: string) => string): string =>
  [...words].map(([path, next]) => line(path, next.join(" "))).join("\n");

/** `typed` gives the words before the cursor. The path grows by each that names a command. */
const posixWalk = (words: Words, typed: string): string => `  local at="" word next=""
  for word in ${typed}; do
    case "$at $word" in ${[...words.keys()]
      .slice(1)
      .map((path) => `"${path}"`)
      .join("|")}) at="$at $word" ;; esac
  done
  case "$at" in
${cases(words, (path, next) => `    "${path}") next="${next}" ;;`)}
  esac`;

const SCRIPTS = {
  bash: (words: Words) => `_akshi() {
${posixWalk(words, '"${COMP_WORDS[@]:1:COMP_CWORD-1}"')}
  COMPREPLY=($(compgen -W "$next" -- "\${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _akshi akshi`,

  zsh: (words: Words) => `#compdef akshi
_akshi() {
${posixWalk(words, '"${(@)words[2,CURRENT-1]}"')}
  compadd -- \${=next} || _files
}
if [ "$funcstack[1]" = _akshi ]; then _akshi "$@"; else compdef _akshi akshi; fi`,

  fish: (words: Words) => `function __akshi_at
    set -l at ""
    for word in (commandline -opc)[2..-1]
        if contains -- "$at $word" ${[...words.keys()]
          .slice(1)
          .map((path) => `"${path}"`)
          .join(" ")}
            set at "$at $word"
        end
    end
    test "$at" = "$argv[1]"
end
${cases(words, (path, next) => `complete -c akshi -n '__akshi_at "${path}"' -a '${next}'`)}`,
};

export function register(program: Command, { wholeProgram }: Shell): void {
  program
    .command("completions")
    .description("Print the script that completes akshi's commands and flags in a shell")
    .addArgument(new Argument("<shell>").choices(Object.keys(SCRIPTS)))
    .addHelpText(
      "after",
      "\nbash or zsh: source <(akshi completions bash)\nfish: akshi completions fish | source",
    )
    .action(
      action(async (options: Globals, shell: keyof typeof SCRIPTS) =>
        printResult(
          options,
          { shell, script: SCRIPTS[shell](wordsOf(await wholeProgram())) },
          ({ script }) => script,
        ),
      ),
    );
}

function wordsOf(command: Command, path = "", words: Words = new Map()): Words {
  const help = command.createHelp();
  const children = help
    .visibleCommands(command)
    .filter((child) => child.name() !== "help" && child.helpGroup() !== OLD_SPELLINGS);
  const flags = [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)].flatMap(
    ({ long }) => long ?? [],
  );
  words.set(path, [
    ...new Set([
      ...children.map((child) => child.name()),
      ...(command.registeredArguments[0]?.argChoices ?? []),
      ...flags,
    ]),
  ]);
  for (const child of children) wordsOf(child, `${path} ${child.name()}`, words);
  return words;
}
