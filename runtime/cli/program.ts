import { Command, CommanderError } from "commander";
import { note, paint, printJson } from "../base/command/output.ts";
import { AkshiError, systemCode, toAkshiError } from "../base/common/errors.ts";
import { buildInfo } from "../base/common/install.ts";
import { everydayHelp, fullHelp } from "./help.ts";
import { openNodeLazily, openPassiveNode, type Shell } from "./shell.ts";
import { COMMANDS, SPELLINGS } from "./table.ts";

const known = (word: string): boolean => COMMANDS.some(({ words }) => words.includes(word));

/** Runs one command line, and sets the exit code. */
export async function runProgram(written: string[]): Promise<void> {
  // `akshi logs | head` closes the pipe early, which is no failure.
  process.stdout.on("error", (error) => process.exit(systemCode(error) === "EPIPE" ? 0 : 1));
  process.stderr.on("error", () => undefined);
  const { args, word } = respell(written);
  if (await printedHelp(args, word)) return;
  const program = await makeProgram(word === "help" ? args[args.indexOf(word) + 1] : word);
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return;
    const usage = thrown instanceof CommanderError;
    const error = usage
      ? new AkshiError("invalid_argument", thrown.message.replace(/^error: /, ""))
      : toAkshiError(thrown);
    if (!usage)
      note(
        error.code === "internal_error" && thrown instanceof Error ? String(thrown.stack) : error.detail,
        paint("red", "error: ", process.stderr),
      );
    if (program.opts().json) printJson({ error: error.code, detail: error.detail });
    process.exitCode = error.exitCode;
  }
}

/** The help of the program itself, as against that of a command. With no command it is an error's help. */
async function printedHelp(args: string[], word: string | undefined): Promise<boolean> {
  const rest = args.slice(word === undefined ? 0 : args.indexOf(word) + 1);
  const isHelp = word === "help" ? rest.every((arg) => arg.startsWith("-")) : word === undefined;
  if (!isHelp || (word === undefined && !args.every((arg) => ["-h", "--help", "--all"].includes(arg))))
    return false;
  const text = rest.includes("--all")
    ? fullHelp(await makeProgram())
    : everydayHelp(bareProgram().version(versionText()));
  (args.length === 0 ? process.stderr : process.stdout).write(text);
  if (args.length === 0) process.exitCode = 2;
  return true;
}

const versionText = (): string => `akshi ${buildInfo().version}`;

function bareProgram(): Command {
  return (
    new Command("akshi")
      .setOptionValue("openPassiveNode", openPassiveNode)
      .description("Run AI agents that you need not trust.")
      .option("-c, --config <file>", "the config file (default: ./runtime.toml)")
      .option("--profile <name>", "the config's profile (default: by this folder)")
      .option("--json", "print the result as JSON")
      .option(
        "-v, --verbose",
        "log more; twice for everything",
        (_value, level: number | undefined) => (level ?? 0) + 1,
      )
      .configureHelp({ showGlobalOptions: true })
      .showHelpAfterError("Add --help to see the usage.")
      .exitOverride()
      // As a variable it also reaches every process that this one starts.
      .on("option:profile", (name: string) => (process.env.AKSHI_PROFILE = name))
  );
}

/** With a known command's word, only that command is there. */
export async function makeProgram(word = ""): Promise<Command> {
  const program = bareProgram();
  const shell: Shell = { openNode: openNodeLazily, wholeProgram: makeProgram };
  // Some commands have a --version of their own.
  if (!known(word)) program.version(versionText()).helpInformation = () => everydayHelp(program);
  for (const { group, load } of COMMANDS.filter(({ words }) => words.includes(word) || !known(word))) {
    (await load()).register(program.commandsGroup(`${group}:`), shell);
  }
  return program;
}

/** Turns `--dry_run` into `--dry-run` and `mesh-discover` into `mesh discover`, and finds the command's word. */
function respell(written: string[]): { args: string[]; word?: string } {
  const end = written.includes("--") ? written.indexOf("--") : written.length;
  const args = written.map((arg, index) =>
    index < end ? arg.replace(/^--[a-z_-]+/, (flag) => flag.replaceAll("_", "-")) : arg,
  );
  const at = args.findIndex(
    (arg, index) => !arg.startsWith("-") && !["-c", "--config", "--profile"].includes(args[index - 1] ?? ""),
  );
  const word = args[at];
  if (word !== undefined && !known(word)) {
    const [, family = "", member = ""] = /^([a-z]+)-(.+)$/.exec(word) ?? [];
    const words = Object.hasOwn(SPELLINGS, word)
      ? SPELLINGS[word]
      : known(family)
        ? [family, member]
        : undefined;
    if (words) args.splice(at, 1, ...words);
  }
  return { args, word: args[at] };
}
