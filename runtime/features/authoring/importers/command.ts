import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Argument, type Command } from "commander";
import { stringify } from "smol-toml";
import { action, assignments, type Globals } from "../../../base/command/options.ts";
import { printResult } from "../../../base/command/output.ts";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { plural } from "../../../base/common/strings.ts";
import { replaceUserFile } from "../../../base/common/user-file.ts";
import { ConfigDraft } from "../../../base/config/draft.ts";
import { appendTable, editToml, literally } from "../../../base/config/edit.ts";
import { defaultConfigFile, shown } from "../../../base/config/locate.ts";
import { importCrew } from "./crewai/index.ts";
import { importGraph } from "./langgraph.ts";

const IMPORTERS = { crewai: importCrew, langgraph: importGraph };
const TO_REPLACE = "It was left as it is: `akshi import --replace` writes it again.";

type ImportOptions = Globals & { input?: Record<string, string>; replace?: boolean };
type ImportResult = {
  config: string;
  agents: string[];
  replaced: string[];
  batch: string | null;
  not_carried: string[];
};

export function register(program: Command): void {
  program
    .command("import")
    .description(
      "Add another framework's agents to the config, and write their tasks as a batch; runs none of its code",
    )
    .addArgument(new Argument("<framework>").choices(Object.keys(IMPORTERS)))
    .argument("[path]", "the CrewAI project, or the LangGraph graph's JSON", ".")
    .option(
      "--input <name=value>",
      "a value for the crew's {name}, or the graph's input; repeatable",
      assignments,
    )
    .option(
      "--replace",
      "write again the batch, and the description, goal and prompt of agents already there",
    )
    .action(
      action((options: ImportOptions, framework: keyof typeof IMPORTERS, path: string) =>
        printResult(options, importProject(options, framework, path), describeImport),
      ),
    );
}

/** An entry or a batch file that is already there may have been edited, and is left as it is unless `replace` is set. */
export function importProject(
  options: ImportOptions,
  framework: keyof typeof IMPORTERS,
  path: string,
): ImportResult {
  const { agents, tasks, notCarried, hadTasks } = IMPORTERS[framework](path, options.input ?? {});
  if (agents.length === 0 || (hadTasks && tasks.length === 0)) {
    const what = `no ${agents.length === 0 ? "agent" : "task"} of ${path} could be carried over, so nothing was written.`;
    throw new AkshiError("not_found", [what, ...notCarried.map((line) => `- ${line}`)].join("\n"));
  }
  const draft = new ConfigDraft(resolve(options.config ?? defaultConfigFile() ?? "runtime.toml"));
  const added = agents.filter(({ name }) => !draft.entry(name));
  const replaced: string[] = [];
  let edited = draft.text;
  for (const { name, ...texts } of agents) {
    const entry = draft.entry(name);
    if (!entry) continue;
    const changes = Object.entries(literally(texts)).filter(([key, value]) => entry.raw[key] !== value);
    if (changes.length === 0) continue;
    if (!options.replace) {
      notCarried.push(`Agent ${name} is already in the config and differs. ${TO_REPLACE}`);
      continue;
    }
    for (const [key, value] of changes) edited = editToml(edited, ["agents", entry.index, key], value);
    replaced.push(name);
  }
  const text = added.reduce(
    (sofar, agent) =>
      appendTable(sofar, "[[agents]]", {
        ...literally(agent),
        capabilities: ["a2a.receive", "inference.prompt"],
      }),
    edited,
  );
  if (draft.resolve(text).router.routes.length === 0)
    notCarried.push("No model is set: add a [[router.routes]] entry.");

  const batch = tasks.length > 0 ? join(dirname(draft.file), `${framework}-batch.toml`) : null;
  const content = stringify({ tasks });
  if (batch && (options.replace || !existsSync(batch))) writeAtomically(batch, content);
  else if (batch && readFileSync(batch, "utf8") !== content)
    notCarried.push(`${shown(batch)} is already there and differs. ${TO_REPLACE}`);
  replaceUserFile(draft.file, draft.encode(text));
  return {
    config: draft.file,
    agents: added.map(({ name }) => name),
    replaced,
    batch,
    not_carried: notCarried,
  };
}

export function describeImport({ config, agents, replaced, batch, not_carried }: ImportResult): string {
  return [
    `Added ${plural(agents.length, "agent")} to ${shown(config)}${agents.length > 0 ? `: ${agents.join(", ")}` : ""}.`,
    ...(replaced.length > 0 ? [`Rewrote: ${replaced.join(", ")}.`] : []),
    ...(batch ? [`To run their tasks: akshi task batch ${shown(batch)}`] : []),
    "",
    "Not carried over:",
    ...not_carried.map((line) => `- ${line}`),
  ].join("\n");
}
