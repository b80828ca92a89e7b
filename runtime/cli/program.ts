import { Command, CommanderError } from "commander";
import { AkshiError, systemCode, toAkshiError } from "../base/common/errors.ts";
import { buildInfo } from "../base/common/install.ts";
import { note, paint, printJson } from "../base/command/output.ts";
import { COMMANDS, SPELLINGS } from "./table.ts";

const known = (word: string): boolean => COMMANDS.some(({ words }) => words.includes(word));

/** Runs one command line, and sets the exit code. */
export async function runProgram(written: string[]): Promise<void> {
  // `akshi logs | head` closes the pipe early, which is no failure.
  process.stdout.on("error", (error) => process.exit(systemCode(error) === "EPIPE" ? 0 : 1));
  process.stderr.on("error", () => undefined);
  const { args, word } = respell(written);
  const program = await makeProgram(word);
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

/** With a known command's word, only that command is there. */
export async function makeProgram(word = ""): Promise<Command> {
  const program = new Command("akshi")
    .description("Run AI agents that you need not trust.")
    .option("-c, --config <file>", "the config file (default: ./runtime.toml)")
    .option("--profile <name>", "the config's profile (default: the one that matches this folder)")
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
    .on("option:profile", (name: string) => (process.env.AKSHI_PROFILE = name));
  // Some commands have a --version of their own.
  if (!known(word)) program.version(`akshi ${buildInfo().version}`);
  for (const { group, load } of COMMANDS.filter(({ words }) => words.includes(word) || !known(word))) {
    (await load()).register(program.commandsGroup(`${group}:`));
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
