import { type Command, InvalidArgumentError, Option } from "commander";
import { action, type Globals, positiveInteger } from "../../base/command/options.ts";
import { note, printResult, table } from "../../base/command/output.ts";
import { withDatabase, withNode } from "../../base/command/reach.ts";
import { type SharedNode, withSharedNode } from "../../base/command/shared-node.ts";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { type Json, parseVerbatimJson } from "../../base/common/json.ts";
import { clip } from "../../base/common/strings.ts";
import { validate } from "../../base/common/validate.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { batchSchema } from "../../services/tasks/graph.ts";
import { TaskStore } from "../../services/tasks/store.ts";
import {
  asText,
  isFinal,
  type Task,
  TASK_STATES,
  type TaskState,
  type TaskSummary,
  toTask,
} from "../../services/tasks/task.ts";

type Waiting = Globals & { wait?: boolean };

export function register(program: Command): void {
  const task = program.command("task").description("Send tasks to agents, and follow them");
  const waitHelp = "wait for the task, print its output, and exit 1 unless it completes";
  task
    .command("send")
    .description("Queue a task for an agent")
    .argument("<agent>")
    .argument("[input]", "JSON or plain text; - reads it from standard input")
    .option("--key <key>", "sending again with the same key gives the same task")
    .option("--timeout <secs>", "fail the task unless it has ended by then", seconds)
    .option("--wait", waitHelp)
    .action(action(send));
  task
    .command("list")
    .description("List the newest tasks")
    .addOption(new Option("--status <status>").choices(TASK_STATES))
    .option("--agent <name>", "only those for this agent")
    .option("--batch <id>", "only those of this batch")
    .option("-n, --limit <count>", "how many", positiveInteger, 50)
    .action(action(list));
  task.command("show").description("Show one task").argument("<id>").action(action(show));
  task
    .command("wait")
    .description("Wait for a task, print its output, and exit 1 unless it completes")
    .argument("<id>")
    .option("--timeout <secs>", "stop waiting after this long; the task goes on", seconds)
    .action(action(wait));
  task.command("cancel").description("Cancel a task").argument("<id>").action(action(cancel));
  task
    .command("retry")
    .description("Send a finished task again, as a new task")
    .argument("<id>")
    .option("--feedback <text>", "tell the agent what to do differently")
    .option("--wait", waitHelp)
    .action(action(retry));
  task
    .command("batch")
    .description("Run a graph of tasks from a TOML file, and exit 1 unless all complete")
    .argument("<file>")
    .option("--no-wait", "only queue the tasks")
    .action(action(batch));
}

function seconds(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError("It must be a number of seconds, above 0.");
  return Number(text);
}

/** Indentation and wide encodings make a file larger than the input that it holds. */
async function readPiped(): Promise<string> {
  const { maxPayloadBytes } = TASK_LIMITS;
  return (await import("../../base/command/prompt.ts")).readStandardInput(
    8 * maxPayloadBytes,
    `A task's input may take ${maxPayloadBytes}. Pass a file's path instead.`,
  );
}

/** Text that looks like JSON must be JSON, so that a slip in it is not sent as a string. */
async function readInput(written: string | undefined): Promise<Json> {
  if (written === undefined) return null;
  const text = written === "-" ? await readPiped() : written;
  return /^\s*(\{|\[\s*([[{"\]]|-?\d+\s*[,\]]))/.test(text) ? parseVerbatimJson(text, "the input") : text;
}

async function send(
  options: Waiting & { key?: string; timeout?: number },
  to: string,
  input?: string,
): Promise<void> {
  const request = { to, input: await readInput(input), key: options.key, timeout_secs: options.timeout };
  await queue(options, (node) => node.call("tasks.send", request));
}

function retry(options: Waiting & { feedback?: string }, id: string): Promise<void> {
  return queue(options, (node) => node.call("tasks.retry", { id, feedback: options.feedback }));
}

async function queue(
  options: Waiting,
  make: (node: Pick<SharedNode, "call">) => Promise<Task>,
): Promise<void> {
  if (options.wait)
    return withSharedNode(options, async (node) =>
      printEnding(options, await follow(node, await make(node))),
    );
  await withNode(options, async (node) => {
    const task = await make(node);
    printResult(options, task, ({ id }) => id);
    if (!isFinal(task.status) && (await node.call("node.info", {})).mode === "passive")
      note(`Queued. It runs with \`akshi run\`, or \`akshi task wait ${task.id}\`.`);
  });
}

/** Tells of progress and lost deliveries as they come. */
function follow(
  node: SharedNode,
  { id, name }: { id: string; name?: string },
  timeoutSecs?: number,
): Promise<Task> {
  const until = performance.now() + (timeoutSecs ?? 0) * 1000;
  const told = new Set<string | undefined>([undefined]);
  const tell = ({ progress, error, attempts }: TaskSummary): void => {
    for (const news of [error && `will be delivered again: ${error}`, progress]) {
      if (!told.has(news)) note(`${name ?? "task"} (attempt ${attempts}): ${news}`);
      told.add(news);
    }
  };
  const left = (): number | undefined => timeoutSecs && Math.max(0.001, (until - performance.now()) / 1000);
  return node.insist(() => node.call("tasks.wait", { id, timeout_secs: left() }, tell));
}

function printEnding(options: Globals, task: Task): void {
  if (task.status !== "completed") {
    process.exitCode = 1;
    note(
      isFinal(task.status)
        ? `Task ${task.id} ended as ${task.status}: ${task.error}`
        : `Task ${task.id} is still ${task.status}.`,
    );
  }
  if (options.json || task.status === "completed") printResult(options, task, ({ output }) => asText(output));
}

function wait(options: Globals & { timeout?: number }, id: string): Promise<void> {
  return withSharedNode(options, async (node) =>
    printEnding(options, await follow(node, { id }, options.timeout)),
  );
}

const RESULT_CHARS = 200;

/** Without the payloads, so that a long list stays small. The copy lets go of the whole output. */
function forTable(task: Task): Task {
  return {
    ...task,
    input: null,
    context: null,
    output: structuredClone(clip(asText(task.output), RESULT_CHARS)),
  };
}

function tasksTable(tasks: (TaskSummary & Partial<Task>)[]): string {
  if (tasks.length === 0) return "No tasks.";
  return table(
    ["ID", "NAME", "FROM", "TO", "STATUS", "ATTEMPTS", "RESULT"],
    tasks.map((task) => [
      ...[task.id, task.name, task.from, task.to, task.status, task.attempts],
      clip(
        task.error ?? (task.status === "completed" ? asText(task.output) : (task.progress ?? "-")),
        RESULT_CHARS,
      ),
    ]),
  );
}

async function list(
  options: Globals & { status?: TaskState; agent?: string; batch?: string; limit: number },
): Promise<void> {
  const { status, agent, batch, limit } = options;
  const tasks = await withDatabase(options, (database) => {
    const store = new TaskStore(database);
    let newest: Task[] = [];
    // A page of large tasks ends early.
    while (newest.length < limit) {
      const rows = store.list({ status, agent, batch, before: newest[0]?.seq }, limit - newest.length, true);
      if (rows.length === 0) break;
      newest = [...rows.map(toTask).map((task) => (options.json ? task : forTable(task))), ...newest];
    }
    return newest;
  });
  printResult(options, tasks, tasksTable);
}

async function show(options: Globals, id: string): Promise<void> {
  const task = toTask(await withDatabase(options, (database) => new TaskStore(database).get(id)));
  printResult(options, task, () =>
    Object.entries(task)
      .filter(([key, value]) => key !== "seq" && value !== null)
      .map(([key, value]) => `${key}: ${asText(value)}`)
      .join("\n"),
  );
}

async function cancel(options: Globals, id: string): Promise<void> {
  const task = await withNode(options, (node) => node.call("tasks.cancel", { id }));
  printResult(options, task, () => `Cancelled ${id}.`);
}

async function batch(options: Waiting, file: string): Promise<void> {
  const [{ readTextFile }, { parse }] = await Promise.all([
    import("../../base/common/text.ts"),
    import("smol-toml"),
  ]);
  const text = readTextFile(file, TASK_LIMITS.maxBatchFileBytes);
  let written: unknown;
  try {
    written = parse(text);
  } catch (error) {
    throw new AkshiError("invalid_argument", `${file}: ${messageOf(error)}`);
  }
  const graph = validate(batchSchema, written, file);
  await withSharedNode(options, async (node) => {
    const queued = await node.call("tasks.batch", graph);
    const tasks: TaskSummary[] = options.wait ? [] : queued;
    if (options.wait) for (const task of queued) tasks.push(await follow(node, task));
    if (options.wait && tasks.some(({ status }) => status !== "completed")) process.exitCode = 1;
    printResult(options, { batch: queued[0]?.batch, tasks }, () => tasksTable(tasks));
  });
}
