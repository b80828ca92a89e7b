import { type Command, Option } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, withProgress } from "../../base/command/output.ts";
import { ask } from "../../base/command/prompt.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { plural } from "../../base/common/strings.ts";
import { loadConfig } from "../../base/config/load.ts";
import { shown } from "../../base/config/locate.ts";
import { localOperator } from "../../record/identity/operator.ts";
import { signerOption } from "../../record/identity/signer-option.ts";
import { exportSnapshot, type KeyChoice } from "./export.ts";
import { restoreSnapshot } from "./restore.ts";

const ABOUT_KEYS = {
  included:
    "It holds the node's keys and secrets in the clear: guard it, or use --encrypt-keys or --no-keys.",
  encrypted: "Its keys and secrets are encrypted; the rest is not.",
  "left-out": "It holds no keys, vault or .env.",
};

export function register(program: Command): void {
  const snapshot = program.command("snapshot").description("Back up and restore a node");
  snapshot
    .command("export <file>")
    .description(
      "Write the data folder, the config and the agents' modules to an archive; the node may be running",
    )
    .option("--no-keys", "leave out the node's key, the vault, the API token and .env")
    .addOption(
      new Option(
        "--encrypt-keys",
        "put those under a passphrase: asked for, or AKSHI_SNAPSHOT_PASSPHRASE",
      ).conflicts("keys"),
    )
    .action(action(exportCommand));

  snapshot
    .command("restore <file>")
    .description("Check a snapshot, then put it in place of the data folder, which is kept aside")
    .addOption(signerOption("the node that must have made it"))
    .action(action(restoreCommand));
}

async function passphrase(twice = false): Promise<string> {
  if (process.env.AKSHI_SNAPSHOT_PASSPHRASE) return process.env.AKSHI_SNAPSHOT_PASSPHRASE;
  if (!process.stdin.isTTY)
    throw new AkshiError(
      "invalid_argument",
      "the keys need a passphrase. Set AKSHI_SNAPSHOT_PASSPHRASE, or use a terminal.",
    );
  const given = await ask("Passphrase: ", true);
  if (given === "" || (twice && given !== (await ask("Again: ", true))))
    throw new AkshiError("invalid_argument", "the passphrase was empty, or the two differ");
  return given;
}

async function exportCommand(
  options: Globals & { keys: boolean; encryptKeys?: boolean },
  file: string,
): Promise<void> {
  const { config } = loadConfig(options.config);
  const choice: KeyChoice = options.encryptKeys
    ? { keys: "encrypted", passphrase: await passphrase(true) }
    : { keys: options.keys ? "included" : "left-out" };
  const summary = await withProgress(() => "Writing the snapshot", exportSnapshot(config, file, choice));
  printResult(options, summary, ({ files, keys, not_included }) =>
    [
      `Wrote ${plural(files, "file")} to ${file}.`,
      ABOUT_KEYS[keys],
      ...not_included.map((path) => `Not included, as it is outside the config's folder: ${path}`),
    ].join("\n"),
  );
}

async function restoreCommand(options: Globals & { signer?: string }, archive: string): Promise<void> {
  const summary = await restoreSnapshot({ ...options, archive, passphrase, operator: localOperator() });
  const { previous_data_dir: previous, earlier_receipts: earlier } = summary;
  printResult(options, summary, () =>
    [
      `Restored ${shown(summary.data_dir)} as it was at ${summary.created_at}.`,
      previous && `The folder that was there is now ${shown(previous)}.`,
      earlier &&
        `The snapshot has no keys, so the node is now ${summary.node}. The old key's receipts are in ${shown(earlier)}.`,
      ...summary.written.map((path) => `Wrote ${shown(path)}.`),
      ...summary.kept.map(
        (path) =>
          `Kept your ${shown(path)}, which differs; the snapshot's is under restored/ in the data folder.`,
      ),
    ]
      .filter(Boolean)
      .join("\n"),
  );
}
