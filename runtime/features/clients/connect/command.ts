import { Argument, type Command, Option } from "commander";
import { action, type Globals } from "../../../base/command/options.ts";
import { note, printResult } from "../../../base/command/output.ts";
import { diffOf } from "../../../base/common/diff.ts";
import { shellQuote } from "../../../base/common/strings.ts";
import { loadConfig } from "../../../base/config/load.ts";
import { shown } from "../../../base/config/locate.ts";
import { isTrusted, setTrusted } from "../../../base/config/trust.ts";
import { CLIENT_NAMES, type ClientName, projectFiles, userFiles } from "./clients.ts";
import { connection } from "./connect.ts";

interface ConnectOptions extends Globals {
  user?: boolean;
  dryRun?: boolean;
  check?: boolean;
  remove?: boolean;
}

export function register(program: Command): void {
  program
    .command("connect")
    .description(
      "Write the agents, the proxied servers, the hook and the instructions into a coding client's config",
    )
    .addArgument(new Argument("<client>").choices(CLIENT_NAMES))
    .option("--user", "the user's config, not that of the project in this folder")
    .option("--dry-run", "print the diff, and change nothing")
    .addOption(
      new Option("--check", "change nothing, and exit 1 if anything would change").conflicts("remove"),
    )
    .option("--remove", "take out what connect wrote")
    .action(action(connect));

  program
    .command("trust")
    .description("Accept this config as it is now, so that the proxy may start its [[mcp_servers]]")
    .option("--revoke", "withdraw that")
    .action(action(trust));
}

function connect(options: ConnectOptions, client: ClientName): void {
  const { config } = loadConfig(options.config);
  const changes = connection(
    config,
    options.user ? userFiles() : projectFiles(process.cwd()),
    client,
    !options.remove,
    options.profile,
  );
  const applied = !options.dryRun && !options.check;
  if (applied) for (const change of changes) change.apply();
  if (options.check && changes.length > 0) process.exitCode = 1;
  // With no context lines, since the user's own entries may hold secrets.
  const files = changes.map(({ file, before, after }) => ({
    file,
    diff: diffOf(shown(file), before, after, 0),
  }));
  printResult(options, { client, changed: files.length > 0, applied, files }, () => {
    const lines = files.map(({ file, diff }) =>
      options.dryRun ? diff : `${shown(file)} ${applied ? "was updated" : "is out of date"}.`,
    );
    return lines.join("\n") || "Nothing to change.";
  });
  if (applied && !options.remove && !options.user && changes.length > 0)
    note(`Start ${client} here and trust this folder: until then it leaves a project's servers off.`);
  if (!options.remove && config.client.servers.length > 0 && !isTrusted(config, process.env))
    note("The proxied servers will not start until you run `akshi trust`.");
}

function trust(options: Globals & { revoke?: boolean }): void {
  const { config } = loadConfig(options.config);
  setTrusted(config, process.env, !options.revoke);
  const servers = config.client.servers.map(({ name, transport, secrets }) => {
    const runs = transport.kind === "stdio" ? transport.argv.map(shellQuote).join(" ") : transport.url;
    return { name, runs: secrets.reduce((text, secret) => text.replaceAll(secret, "[REDACTED]"), runs) };
  });
  printResult(options, { config: config.file, trusted: !options.revoke, servers }, () =>
    options.revoke
      ? `${shown(config.file)} is no longer trusted.`
      : [
          `Trusted ${shown(config.file)} until it, what it extends, or .env changes.`,
          ...servers.map(({ name, runs }) => `  ${name}: ${runs}`),
        ].join("\n"),
  );
}
