import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult, withProgress } from "../../base/command/output.ts";
import { ask } from "../../base/command/prompt.ts";
import { askNode } from "../../base/command/reach.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { validate } from "../../base/common/validate.ts";
import { ConfigDraft } from "../../base/config/draft.ts";
import { findConfigFile } from "../../base/config/locate.ts";
import type { Config } from "../../base/config/schema.ts";
import { readPackageFile } from "./file.ts";
import { type Installation, planInstall, planRollback } from "./install.ts";
import { fetchPackage } from "./local.ts";
import { type Package, packageId } from "./package.ts";
import { chosenRegistry, type RemoteOptions, withRemoteOptions } from "./registries.ts";

interface InstallOptions extends RemoteOptions {
  version?: string;
  name?: string;
  yes?: boolean;
  acceptPublisher?: string;
}

export function register(program: Command): void {
  withRemoteOptions(
    program
      .command("install")
      .description("Verify a package, ask for consent to its grants, and add or upgrade its agent"),
  )
    .argument("<package>", "NAME[@VERSION], an archive, or oci://HOST/NAMESPACE/NAME[:VERSION]")
    .option("--version <version>", "default: the latest")
    .option("--name <name>", "the agent's name here (default: the package's)")
    .option("-y, --yes", "consent without being asked")
    .option(
      "--accept-publisher <did>",
      "the key that must have signed it, in place of the installed version's",
    )
    .action(action(install));

  program
    .command("rollback <package>")
    .description("Put an installed agent back to its previous version and grants")
    .action(
      action((options: Globals, name: string) => {
        const draft = new ConfigDraft(findConfigFile(options.config));
        return commit(options, draft, name, "package.rollback", {
          ...planRollback(draft, name),
          newGrants: [],
        });
      }),
    );
}

async function obtain(options: InstallOptions, config: Config, named: string): Promise<Package> {
  if (named.endsWith(".wasm"))
    throw new AkshiError(
      "invalid_argument",
      `${named} is a bare component, not a package. To run it, name it as wasm in an [[agents]] entry; to make a package, use \`akshi registry publish -o FILE\`.`,
    );
  const [, remote, id = "", tag] =
    /^(oci:\/\/.+)\/([^/:]+)(?::(.+))?$/.exec(named) ?? /^()([^/@]+)(?:@(.+))?$/.exec(named) ?? [];
  if (!remote && (id === "" || /\.(tar|tgz|gz)$/.test(named))) return readPackageFile(named);
  return fetchPackage(
    await chosenRegistry(remote ? { remote } : options, config),
    id,
    tag ?? options.version,
  );
}

async function install(options: InstallOptions, named: string): Promise<void> {
  const draft = new ConfigDraft(findConfigFile(options.config));
  const offered = await withProgress(() => "Fetching", obtain(options, draft.resolve(), named));
  const name = validate(packageId, options.name ?? offered.manifest.id, "--name");
  const plan = planInstall(draft, offered, name, options.acceptPublisher);
  const { to, from, newGrants } = plan;
  note(
    `${to.id} ${to.version}${from ? `, in place of ${from.version},` : ""} is published by ${to.publisher}.`,
  );
  note(
    newGrants.length === 0
      ? "It asks for nothing new."
      : `It ${from ? "now also " : ""}asks to:\n${newGrants.map((line) => `  ${line}`).join("\n")}`,
  );
  if (!options.yes && !(process.stdin.isTTY && /^y(es)?$/i.test((await ask("Install it? [y/N] ")).trim())))
    throw new AkshiError(
      "approval_denied",
      "nothing was installed. To consent, answer y on a terminal, or add --yes.",
    );
  plan.stage();
  await commit(options, draft, name, "package.install", plan);
}

async function commit(
  options: Globals,
  draft: ConfigDraft,
  agent: string,
  act: string,
  { text, from, to, newGrants }: Omit<Installation, "stage">,
): Promise<void> {
  const facts = { checksum: to.checksum, publisher: to.publisher, new_grants: newGrants };
  const change = {
    agent,
    base: draft.hash,
    content: draft.encode(text).toString("base64"),
    action: act,
    target: `${to.id} ${to.version}`,
    facts,
  };
  await withProgress(() => "Loading it", askNode(options, "config.replace", change));
  printResult(
    options,
    { agent, id: to.id, version: to.version, previous: from?.version ?? null, ...facts },
    () => `Agent "${agent}" is now ${to.id} ${to.version}.`,
  );
}
