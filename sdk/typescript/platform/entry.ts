/** What `akshi build` puts around a script, or around a module that needs the event loop. */
import { clearLoop, isAlive, runLoop } from "./loop/index.ts";
import "./web/console.ts";
import { takeTask } from "./task.ts";
import { describeFailure, guarded, tickOf } from "../guest/entry.ts";
import { context } from "../guest/index.ts";
import { toolsExport } from "../guest/tools.ts";
import { running } from "./loop/jobs.ts";
import { beginTick, keepListeners, process } from "./node/process.ts";
import { flush, stdio } from "./stdio.ts";

type Module = Record<string, unknown>;
/** The author's code and its packages run at the first tick, where they can read the environment. */
type Load<Loaded> = () => Promise<Loaded>;

const NEVER_SETTLES = "the agent awaits a promise that nothing can settle, as no timer or request is left";

function inTick<T>(work: () => T): T {
  try {
    beginTick();
    return work();
  } finally {
    clearLoop();
    flush();
  }
}

/** Runs the loop until `value` has settled. */
function awaited<T>(value: T | Promise<T>): T | undefined {
  let outcome: { value: T } | { error: unknown } | undefined;
  Promise.resolve(value).then(
    (value) => (outcome = { value }),
    (error: unknown) => (outcome = { error }),
  );
  runLoop(() => outcome !== undefined);
  if (running.exitCode !== undefined) return void checkExit(running.exitCode);
  if (!outcome) throw new Error(NEVER_SETTLES);
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

function checkExit(code: number): void {
  if (code !== 0) throw `the agent exited with code ${code}`;
}

/** The exports of a component whose module has a `tick`, a `run` or `tools`. A tick ends when its promise settles. */
export function moduleExports(load: Load<Module>): { run(): void; tools: ReturnType<typeof toolsExport> } {
  let loaded: Module | undefined;
  let tick: (() => unknown) | undefined;
  const within = <T>(work: (module: Module) => T): T =>
    guarded(() => inTick(() => work((loaded ??= awaited(load())) ?? {})));
  return {
    run: () => within((module) => void awaited((tick ??= tickOf(module))())),
    tools: {
      listTools: () => within((module) => toolsExport(module, context).listTools()),
      callTool: (name, args) =>
        within((module) => toolsExport(module, context, awaited).callTool(name, args)),
    },
  };
}

/** As Node runs a file: to its end, and then until no timer or request is left. */
function runScript(load: Load<{ default(): Promise<void> }>): void {
  const script = awaited(load());
  keepListeners();
  if (script) awaited(script.default());
  do {
    runLoop();
    if (running.exitCode === undefined) process.emit("beforeExit", process.exitCode ?? 0);
    runLoop(() => !isAlive());
  } while (running.exitCode === undefined && isAlive());
  if (running.exitCode === undefined) process.emit("exit", process.exitCode ?? 0);
  checkExit(running.exitCode ?? Number(process.exitCode ?? 0));
}

/** The `run` of a script. A task that it fails is that task's failure, and not the agent's. */
export function scriptExport(load: Load<{ default(): Promise<void> }>): () => void {
  return () =>
    guarded(() => {
      const task = takeTask();
      const printed: string[] = [];
      Object.assign(stdio, { input: task?.input ?? "", stream: undefined, printed: task && printed });
      try {
        inTick(() => runScript(load));
        task?.complete(printed.join(""));
      } catch (error) {
        if (!task) throw error;
        task.fail(describeFailure(error));
      }
    });
}
