import * as z from "zod";
import { validate } from "../../../../base/common/validate.ts";
import { type Imported, safeNames, withContext } from "../imported.ts";

export type Fields = Record<string, unknown>;

/** A crew in CrewAI's terms, whichever files it was read from. */
export interface Crew {
  agents: Map<string, Fields>;
  /** In the order in which they run. */
  tasks: Map<string, Fields>;
  /** The project's own values for `{name}`. */
  inputs: Record<string, string>;
  settings: Fields;
  notes: string[];
}

const text = z.string().nullish();
const agentFields = z.looseObject({ role: text, goal: text, backstory: text });
const taskFields = z.looseObject({
  description: text,
  expected_output: text,
  agent: text,
  context: z.array(z.string()).nullish(),
});

const INSTEAD: Record<string, string> = {
  llm: "add a [[router.routes]] entry for that model",
  tools: "a declarative agent calls no tools; serve them over MCP to an agent that you write",
  allow_delegation: "agents pass work on only as the batch says",
  output_file: "read the output with `akshi task show`",
  human_input: "use `akshi task retry --feedback`",
  process: "tasks run one after another, each on the agent that it names",
};

export function fromCrew(crew: Crew, given: Record<string, string>): Imported {
  const inputs = { ...crew.inputs, ...given };
  const notCarried = new Set(crew.notes);
  const leftOver = (owner: string, rest: Fields): void => {
    for (const [key, value] of Object.entries(rest)) {
      const changesNothing =
        !value ||
        /^(verbose|name)$/.test(key) ||
        value === "sequential" ||
        (Array.isArray(value) && value.length === 0);
      if (!changesNothing)
        notCarried.add(`${key} of ${owner}${Object.hasOwn(INSTEAD, key) ? `: ${INSTEAD[key]}` : ""}.`);
    }
  };
  const fill = (written: string): string =>
    written.trim().replace(/\{([A-Za-z_][\w-]*)\}/g, (whole, name: string) => {
      if (Object.hasOwn(inputs, name)) return String(inputs[name]);
      notCarried.add(
        `${whole} has no value, and stays as it is. Import again with --replace --input ${name}=VALUE.`,
      );
      return whole;
    });
  const [agentName, taskName] = [safeNames([...crew.agents.keys()]), safeNames([...crew.tasks.keys()])];
  leftOver("the crew", crew.settings);

  const imported: Imported = { agents: [], tasks: [], notCarried: [], hadTasks: crew.tasks.size > 0 };
  const carried: string[] = [];
  for (const [name, fields] of crew.agents) {
    const { role, goal, backstory, ...rest } = validate(agentFields, fields, `agent ${name}`);
    if (!role || !goal) {
      notCarried.add(`agent ${name} is left out: its role or its goal is not written as text.`);
      continue;
    }
    leftOver(`agent ${name}`, rest);
    carried.push(name);
    const prompt = `Your role: ${fill(role)}\n${fill(backstory ?? "")}`.trim();
    imported.agents.push({ name: agentName(name), description: fill(role), goal: fill(goal), prompt });
  }
  for (const [name, fields] of crew.tasks) {
    const {
      description,
      expected_output,
      agent: named,
      context,
      ...rest
    } = validate(taskFields, fields, `task ${name}`);
    const agent = named?.trim() || (crew.agents.size === 1 ? carried[0] : undefined);
    if (!description || agent === undefined || !carried.includes(agent)) {
      const cause = description
        ? "it names no agent of the crew. Give it one with `agent`"
        : "its description is not written as text";
      notCarried.add(`task ${name} is left out of the batch: ${cause}.`);
      continue;
    }
    leftOver(`task ${name}`, rest);
    const earlier = imported.tasks.map((task) => task.name);
    // With no `context`, a task of a sequential crew sees all the outputs before it.
    const wanted = context?.map(taskName) ?? earlier;
    for (const missing of wanted.filter((one) => !earlier.includes(one)))
      notCarried.add(
        `task ${name} does not get the output of ${missing}, which is not before it in the batch.`,
      );
    const needs = wanted.filter((one) => earlier.includes(one));
    const input = [fill(description), expected_output && `What is expected: ${fill(expected_output)}`]
      .filter(Boolean)
      .join("\n\n");
    imported.tasks.push({
      name: taskName(name),
      agent: agentName(agent),
      depends_on: [...new Set([...needs, ...earlier.slice(-1)])],
      input: withContext(input, needs),
    });
  }
  return { ...imported, notCarried: [...notCarried] };
}
