/** A crew as Python and YAML define it together. What Python passes to `Agent` or `Task` wins over the YAML. */
import type { Crew, Fields } from "./crew.ts";
import type { Call, Program, Value } from "./python.ts";
import { nameOf, referent, valueOf } from "./references.ts";

type Entries = Record<string, Fields>;

const TEXTS = /^(role|goal|backstory|description|expected_output)$/;

export function classicCrew(agentsFile: Entries, tasksFile: Entries, program: Program): Crew {
  const crew: Crew = { agents: new Map(), tasks: new Map(), inputs: {}, settings: {}, notes: [] };
  const callsTo = (pattern: RegExp): Call[] => program.calls.filter(({ name }) => pattern.test(name));
  const [agentCalls, taskCalls] = [callsTo(/^Agent$/), callsTo(/^(Conditional)?Task$/)];
  const names = new Map<Call, string>();
  /** The entries of the YAML that the code uses. */
  const used = new Set<Fields | undefined>();

  function define(call: Call, made: Call[], file: Entries, into: Map<string, Fields>, kind: string): void {
    const given = [...call.named].map(([field, value]): [string, Value] => [
      field,
      valueOf(program, value, call),
    ]);
    const [key] = given.flatMap(([, value]) =>
      value.kind === "lookup" ? value.keys.filter((one) => Object.hasOwn(file, one)) : [],
    );
    const own = nameOf(program, call, made) ?? `${kind}_${made.indexOf(call) + 1}`;
    // Crews that share a file may each make the same agent.
    const name =
      [key, own].find((one) => one && (kind === "agent" || !into.has(one))) ?? `${own}_${into.size + 1}`;
    const fields: Fields = { ...(key === undefined ? {} : file[key]) };
    for (const [field, value] of given) {
      if (/^(config|agent|context|\*\*)$/.test(field)) continue;
      if (!TEXTS.test(field)) fields[field] = isSet(value);
      else if (value.kind === "text") fields[field] = value.text;
      else if (value.kind !== "lookup")
        crew.notes.push(`${field} of ${kind} ${name} is computed in ${call.file}, and was not read.`);
    }
    names.set(call, name);
    into.set(name, { ...into.get(name), ...fields });
    if (key !== undefined) used.add(file[key]);
  }
  for (const call of agentCalls) define(call, agentCalls, agentsFile, crew.agents, "agent");
  const { ordered, idle } = inOrder(program, taskCalls);
  for (const call of ordered) define(call, taskCalls, tasksFile, crew.tasks, "task");
  const unrun = new Map<string, Fields>();
  for (const call of idle) define(call, taskCalls, tasksFile, unrun, "task");
  for (const name of unrun.keys())
    crew.notes.push(`task ${name} is left out of the batch: no Crew lists it.`);

  const named = (made: Call[], value: Value, from: Call): string | undefined => {
    const call = referent(program, made, value, from);
    return call && names.get(call);
  };
  for (const call of ordered) {
    const task = crew.tasks.get(names.get(call) ?? "") ?? {};
    // YAML names the method that makes an agent or a task, which need not be its key.
    const fromYaml = (made: Call[], name: unknown): unknown =>
      named(made, { kind: "name", name: String(name).trim() }, call) ?? name;
    const agent = call.named.get("agent");
    task.agent =
      (agent && named(agentCalls, agent, call)) ?? (task.agent && fromYaml(agentCalls, task.agent));
    const written = call.named.get("context");
    const context = written && valueOf(program, written, call);
    if (context?.kind === "list")
      task.context = context.items.map(
        (item) => named(taskCalls, item, call) ?? "a task that could not be read",
      );
    else if (Array.isArray(task.context))
      task.context = task.context.map((name) => fromYaml(taskCalls, name));
  }
  for (const [file, into] of [
    [agentsFile, crew.agents],
    [tasksFile, crew.tasks],
  ] as const)
    for (const [name, fields] of Object.entries(file))
      if (!used.has(fields) && !into.has(name)) into.set(name, fields);

  const crews = callsTo(/^Crew$/);
  for (const [field, value] of crews.flatMap(({ named }) => [...named]))
    if (field !== "agents" && field !== "tasks")
      crew.settings[field] = field === "process" && value.kind === "name" ? value.name : isSet(value);
  if (crews.length > 1)
    crew.notes.push(`The project has ${crews.length} crews, and their tasks are in one batch.`);
  return crew;
}

function isSet(value: Value): boolean {
  return value.kind === "list"
    ? value.items.length > 0
    : value.kind !== "other" || !/^(False|None|0)$/.test(value.source);
}

/** Tasks run as they are written, except that `Crew(tasks=[...])` chooses and orders its own. */
function inOrder(program: Program, tasks: Call[]): { ordered: Call[]; idle: Call[] } {
  const lists = program.calls
    .filter(({ name }) => name === "Crew")
    .map((crew) => {
      const written = crew.named.get("tasks");
      const list = written && valueOf(program, written, crew);
      return list?.kind === "list" && list.items.length > 0
        ? list.items.map((item) => referent(program, tasks, item, crew))
        : [undefined];
    });
  const listed = [...new Set(lists.flat())];
  const allKnown = lists.length > 0 && !listed.includes(undefined);
  const runAlone = program.calls.flatMap((call) =>
    call.name.startsWith("execute") && call.receiver
      ? (referent(program, tasks, call.receiver, call) ?? [])
      : [],
  );
  const queue = listed.filter((call) => call !== undefined);
  const ordered = tasks.flatMap((call) =>
    listed.includes(call) ? (queue.shift() ?? []) : !allKnown || runAlone.includes(call) ? call : [],
  );
  return { ordered, idle: tasks.filter((call) => !ordered.includes(call)) };
}
