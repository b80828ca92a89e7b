import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, posix } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { action, repeated } from "../../base/command/options.ts";
import { note, printJson, printResult, withProgress } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { withScratchFolder } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { loadConfig } from "../../base/config/load.ts";
import { parseToml, readConfigText, shown } from "../../base/config/locate.ts";
import { agentNamed } from "../../base/config/schema.ts";
import { writtenSecrets } from "../../base/config/secrets.ts";
import { loadImporters } from "../authoring/index.ts";
import { packParcel, type ParcelItem } from "./parcel.ts";
import type { Deployment, ReceiveOptions } from "./receive.ts";
import { runRemotely } from "./ssh.ts";

interface DeployOptions extends ReceiveOptions {
  host?: string;
  agent?: string;
  remoteDir?: string;
  remoteConfig?: string;
  remoteAkshi: string;
  sshKey?: string;
  sshOption?: string[];
  includeConfig?: boolean;
  fromCrewai?: string | true;
  fromLanggraph?: string | true;
}

export function register(program: Command): void {
  withRemote(
    program
      .command("deploy [host]")
      .description("Send the agents' modules to a running node over ssh, and roll back unless they work"),
  )
    .option("-a, --agent <name>", "only this agent's module")
    .option("--include-config", "send the config too")
    .option("--rollback", "undo the last deployment")
    .option("--from-crewai [folder]", "first import a CrewAI project, and send the config")
    .addOption(
      new Option("--from-langgraph [file]", "first import a LangGraph graph, and send the config").conflicts(
        "fromCrewai",
      ),
    )
    .action(
      action(async (options: DeployOptions, host?: string) =>
        send(options, host, async () => (options.rollback ? [] : itemsOf(options))),
      ),
    );

  withRemote(
    program.command("update-config [host]").description("Send only the config, in the same way"),
  ).action(
    action((options: DeployOptions, host?: string) =>
      send(options, host, async () => [configItem(loadConfig(options.config).config.file)]),
    ),
  );

  program
    .command("deploy-receive", { hidden: true })
    .option("--rollback")
    .addOption(healthTimeout())
    .action(
      action(async (options: ReceiveOptions) =>
        printJson(await (await import("./receive.ts")).receive(options)),
      ),
    );
}

function healthTimeout(): Option {
  return new Option(
    "--health-timeout <seconds>",
    "the wait for one good tick of each changed agent; 0 runs none",
  )
    .default(60)
    .argParser((text) => {
      if (!/^\d{1,6}$/.test(text)) throw new InvalidArgumentError("It must be a whole number of seconds.");
      return Number(text);
    });
}

function withRemote(command: Command): Command {
  return command
    .option("--host <host>", "USER@HOST, an alias of your ssh config, or ssh://USER@HOST:PORT")
    .option("--remote-dir <folder>", "the node's folder (default: that of --remote-config, or /opt/akshi)")
    .option("--remote-config <file>", "the node's config (default: runtime.toml there)")
    .option("--remote-akshi <path>", "the akshi command there", "akshi")
    .option("--ssh-key <file>", "the private key to log in with")
    .option("--ssh-option <option>", "passed to ssh -o; repeatable", repeated)
    .addOption(healthTimeout());
}

function configItem(file: string): ParcelItem {
  const secrets = writtenSecrets(parseToml(readConfigText(file), file));
  if (secrets.length === 0) return { kind: "config", name: "config", path: file };
  throw new AkshiError(
    "policy_denied",
    `secrets are not copied, and ${shown(file)} holds one at ${secrets.join(", ")}. Write \${NAME} there, and set NAME in each machine's .env.`,
  );
}

async function itemsOf(options: DeployOptions): Promise<ParcelItem[]> {
  const source = options.fromCrewai ?? options.fromLanggraph;
  const items: ParcelItem[] = [];
  if (source) {
    const { describeImport, importProject } = await loadImporters();
    const imported = importProject(
      options,
      options.fromCrewai ? "crewai" : "langgraph",
      source === true ? "." : source,
    );
    note(describeImport(imported));
    if (imported.batch) items.push({ kind: "beside", name: basename(imported.batch), path: imported.batch });
  }
  const { config } = loadConfig(options.config);
  for (const { name, code } of options.agent === undefined
    ? config.agents.filter(({ enabled }) => enabled)
    : [agentNamed(config, options.agent)])
    if (code.kind === "wasm") items.push({ kind: "module", name, path: code.path });
  if (options.includeConfig || source) items.push(configItem(config.file));
  if (items.length === 0)
    throw new AkshiError(
      "invalid_argument",
      "no agent has a wasm file to send. For built-in and declarative agents, use --include-config.",
    );
  return items;
}

async function send(
  options: DeployOptions,
  named: string | undefined,
  gather: () => Promise<ParcelItem[]>,
): Promise<void> {
  const host = named ?? options.host;
  if (!host || (options.host ?? host) !== host)
    throw new AkshiError("invalid_argument", "name one host, such as akshi@node.example.com");
  const { remoteConfig, rollback } = options;
  const directory =
    options.remoteDir ?? (remoteConfig?.startsWith("/") ? posix.dirname(remoteConfig) : "/opt/akshi");
  const remote = {
    host,
    directory,
    program: options.remoteAkshi,
    key: options.sshKey,
    options: options.sshOption ?? [],
  };
  const args = [
    "deploy-receive",
    `--health-timeout=${options.healthTimeout}`,
    ...(remoteConfig ? [`--config=${remoteConfig}`] : []),
    ...(rollback ? ["--rollback"] : []),
  ];
  const items = await gather();
  const result = (await withScratchFolder(tmpdir(), async (scratch) => {
    const parcel = items.length > 0 ? join(scratch, "parcel.tar.gz") : undefined;
    if (parcel) {
      await askNode(options, "secrets.refuse", { files: items.map(({ path }) => path) });
      mkdirSync(join(scratch, "files"));
      await packParcel(items, join(scratch, "files"), parcel);
    }
    return withProgress(
      `${rollback ? "Rolling back" : "Deploying to"} ${host}`,
      runRemotely(remote, args, parcel),
    );
  })) as Deployment;
  printResult(options, { host, ...result }, ({ agents, files, restarted }) => {
    if (rollback) return `Rolled back the last deployment on ${host}.`;
    if (files.length === 0) return `${host} already has all of it.`;
    const health =
      agents.length > 0 && options.healthTimeout > 0 ? ` A tick went well for: ${agents.join(", ")}.` : "";
    return `Replaced ${files.join(", ")} on ${host}, and ${restarted ? "restarted" : "reloaded"} it.${health}`;
  });
}
