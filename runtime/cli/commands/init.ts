import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult } from "../../base/command/output.ts";
import { createOnce } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { installed } from "../../base/common/install.ts";
import { loadConfig } from "../../base/config/load.ts";
import { defaultConfigFile, shown } from "../../base/config/locate.ts";
import { DataFolder } from "../../base/store/layout.ts";
import { Identity } from "../../record/identity/identity.ts";
import { apiToken } from "../../record/identity/token.ts";
import { run, type RunOptions, withRunOptions } from "./run.ts";

const MONITOR = `[[agents]]
name = "log-monitor"
template = "log-monitor"
workspace_dir = "./workspace/logs"
file_pattern = "*.log"`;

const ROUTE = `[[router.routes]]
name = "local"
provider = "ollama"
model = "llama3.2"`;

const commented = (toml: string): string => toml.replace(/^/gm, "# ");

function starter(agents: string): string {
  return `# \`akshi config check\` checks this file, and shows what each agent is granted.

[runtime]
data_dir = "./akshi-data"

[dashboard]
port = 3210

# An agent can do only what its entry grants. This one is built in, and reads one folder.
${agents}

# With no route, no model is contacted. To use a model that Ollama serves on this machine:
${commented(ROUTE)}
`;
}

export function register(program: Command): void {
  withRunOptions(
    program.command("quickstart").description("Set up a log monitor with a sample log, and run it"),
  ).action(action(quickstart));
  program
    .command("init")
    .description("Write a runtime.toml, and make the node's key and token")
    .action(action(init));
}

function configFileFor({ config }: Globals): string {
  return resolve(config ?? defaultConfigFile() ?? "runtime.toml");
}

function init(options: Globals): void {
  const file = configFileFor(options);
  if (existsSync(file))
    throw new AkshiError("conflict", `${shown(file)} already exists, and was left as it is`);
  createOnce(file, starter(commented(MONITOR)));
  const { config } = loadConfig(file);
  const folder = new DataFolder(config.dataDirectory);
  const { did } = Identity.open(folder).node;
  apiToken(folder, config.dashboard.token);
  printResult(options, { config: file, data_dir: folder.root, did }, () => {
    return `Wrote ${shown(file)}. This node is ${did}.\nAdd an agent there, then start it with \`akshi run\`.`;
  });
}

function quickstart(options: RunOptions): Promise<void> {
  const file = configFileFor(options);
  if (existsSync(file)) {
    note(`Using ${shown(file)}, which is already here.`);
  } else {
    const log = join(dirname(file), "workspace", "logs", "app.log");
    createOnce(log, readFileSync(installed("agents", "log-monitor", "sample", "app.log")));
    createOnce(file, starter(MONITOR));
    note(
      `Wrote ${shown(file)} and a sample log, ${shown(log)}. Lines that you add to it are triaged as they come.`,
    );
  }
  return run({ ...options, config: file });
}
