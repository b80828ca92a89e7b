import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";
import { readDocument } from "../../../base/common/document.ts";
import { AkshiError } from "../../../base/common/errors.ts";
import { validate } from "../../../base/common/validate.ts";
import { type Imported, safeNames, withContext } from "./imported.ts";

const agentsFile = z.record(
  z.string(),
  z.looseObject({ role: z.string(), goal: z.string(), backstory: z.string().nullish() }),
);
const tasksFile = z.record(
  z.string(),
  z.looseObject({
    description: z.string(),
    expected_output: z.string().nullish(),
    agent: z.string().nullish(),
    context: z.array(z.string()).nullish(),
  }),
);

const INSTEAD: Record<string, string> = {
  llm: "add a [[router.routes]] entry for that model",
  tools: "a declarative agent calls no tools; serve them over MCP to an agent that you write",
  allow_delegation: "agents pass work on only as the batch says",
  output_file: "read the output with `akshi task show`",
  human_input: "use `akshi task retry --feedback`",
};

/** The folder that holds agents.yaml: the one named, or where `crewai create` puts it. */
function configFolder(path: string): string {
  if (existsSync(path) && statSync(path).isFile()) return dirname(path);
  const packages = existsSync(join(path, "src"))
    ? readdirSync(join(path, "src")).map((name) => join(path, "src", name, "config"))
    : [];
  const found = [path, join(path, "config"), ...packages].filter((folder) => yamlIn(folder, "agents"));
  if (found.length === 1 && found[0]) return found[0];
  throw new AkshiError(
    "not_found",
    `${path} has ${found.length === 0 ? "no" : "more than one"} agents.yaml. Name the folder that holds the crew's agents.yaml and tasks.yaml.`,
  );
}

const yamlIn = (folder: string, name: string): string | undefined =>
  ["yaml", "yml"].map((ending) => join(folder, `${name}.${ending}`)).find((file) => existsSync(file));

export function importCrew(path: string, inputs: Record<string, string>): Imported {
  const folder = configFolder(path);
  const read = <T>(name: string, schema: z.ZodType<T>): T => {
    const file = yamlIn(folder, name) ?? join(folder, `${name}.yaml`);
    return validate(schema, readDocument(file), file);
  };
  const [agents, tasks] = [read("agents", agentsFile), read("tasks", tasksFile)];
  const notCarried = new Set([
    "crew.py was not read: tools, callbacks, memory and a hierarchical process set there are not carried over. Tasks run in the file's order.",
  ]);
  const leftOver = (owner: string, rest: Record<string, unknown>): void => {
    for (const [key, value] of Object.entries(rest))
      if (value)
        notCarried.add(`${key} of ${owner}${Object.hasOwn(INSTEAD, key) ? `: ${INSTEAD[key]}` : ""}.`);
  };
  const fill = (text: string): string =>
    text.trim().replace(/\{([A-Za-z_]\w*)\}/g, (whole, name: string) => {
      if (!Object.hasOwn(inputs, name))
        notCarried.add(
          `${whole} has no value, and stays as it is. Import again with --replace --input ${name}=VALUE.`,
        );
      return Object.hasOwn(inputs, name) ? String(inputs[name]) : whole;
    });
  const [agentName, taskName] = [safeNames(Object.keys(agents)), safeNames(Object.keys(tasks))];

  const imported: Imported = { agents: [], tasks: [], notCarried: [] };
  for (const [name, { role, goal, backstory, ...rest }] of Object.entries(agents)) {
    leftOver(`agent ${name}`, rest);
    imported.agents.push({
      name: agentName(name),
      description: fill(role),
      goal: fill(goal),
      prompt: `Your role: ${fill(role)}\n${fill(backstory ?? "")}`.trim(),
    });
  }
  for (const [name, { description, expected_output, agent, context, ...rest }] of Object.entries(tasks)) {
    leftOver(`task ${name}`, rest);
    const earlier = imported.tasks.map((task) => task.name);
    if (!agent || !Object.hasOwn(agents, agent.trim())) {
      notCarried.add(`task ${name} is left out of the batch: it names no agent of agents.yaml.`);
      continue;
    }
    // With no `context`, a task of a sequential crew sees all the outputs before it.
    const wanted = context?.map(taskName) ?? earlier;
    for (const missing of wanted.filter((one) => !earlier.includes(one)))
      notCarried.add(
        `task ${name} does not get the output of ${missing}, which is not before it in the batch.`,
      );
    const needs = wanted.filter((one) => earlier.includes(one));
    const text = [fill(description), expected_output && `What is expected: ${fill(expected_output)}`]
      .filter(Boolean)
      .join("\n\n");
    imported.tasks.push({
      name: taskName(name),
      agent: agentName(agent.trim()),
      depends_on: [...new Set([...needs, ...earlier.slice(-1)])],
      input: withContext(text, needs),
    });
  }
  return { ...imported, notCarried: [...notCarried] };
}
