/** What `akshi build` puts around an author's module. */
import { startConsole } from "./globals/console.ts";
import { startRandom } from "./globals/random.ts";
import { type Agent, context } from "./index.ts";
import { authorsFrames, type Places } from "./places.ts";
import { toolsExport } from "./tools.ts";

type Module = Record<string, unknown>;

/** `akshi build` puts it at the end of the bundle. */
declare const AKSHI_PLACES: Places;
const BUNDLE = /\((.*):\d+:\d+\)/.exec(new Error().stack ?? "")?.[1];

/** The component's `run`: the module's own, or the `tick` of the agent that it exports. */
export function entryPoint(module: Module): () => void {
  const tick = tickOf(module);
  return () =>
    guarded(() => {
      if (tick() instanceof Promise) throw new Error(NOT_ASYNC);
    });
}

const NOT_ASYNC = "tick returned a promise. Declare it async, so that it is built with the event loop";

/** Runs one export of the component. What it throws becomes the WIT's error string, with the author's lines. */
export function guarded<T>(work: () => T): T {
  try {
    startRandom();
    startConsole();
    return work();
  } catch (error) {
    throw describeFailure(error);
  }
}

/** A library may have wrapped the host's error, whose code the tick then fails with. */
export function describeFailure(error: unknown): string {
  type Thrown = { payload?: unknown; stack?: unknown; cause?: Thrown } | undefined;
  const { payload: own, stack, cause } = (error ?? {}) as NonNullable<Thrown>;
  const payload = own ?? cause?.payload ?? cause?.cause?.payload;
  const plain = error instanceof Object && error.toString === Object.prototype.toString;
  const message = typeof payload === "string" ? payload : plain ? JSON.stringify(error) : String(error);
  return [message, ...(typeof stack === "string" ? authorsFrames(stack, AKSHI_PLACES, BUNDLE) : [])].join(
    "\n",
  );
}

/** Text in which each stack has the author's lines in place of the bundle's. */
export function withAuthorsFrames(text: string): string {
  if (!text.includes(`(${BUNDLE}:`)) return text;
  return text.replace(/(\n +at .* \(.*:-?\d+:-?\d+\))+/g, (stack) =>
    ["", ...authorsFrames(stack, AKSHI_PLACES, BUNDLE)].join("\n"),
  );
}

/** The component's second export: the module's `tools`. */
export function toolsOf(module: Module): ReturnType<typeof toolsExport> {
  const { listTools, callTool } = toolsExport(module, context);
  return { listTools, callTool: (name, args) => guarded(() => callTool(name, args)) };
}

export function tickOf(module: Module): () => unknown {
  if (typeof module.run === "function") return module.run as () => unknown;
  const hasTick = (value: unknown): boolean =>
    typeof (value as Partial<Agent> | undefined)?.tick === "function";
  const exported = [module.default, ...Object.values(module)].find(
    (value) => hasTick(value) || hasTick((value as { prototype?: unknown } | undefined)?.prototype),
  );
  if (!exported && module.tools) return () => undefined;
  if (!exported) throw new Error("export a class or an object with tick(ctx), or a function named run");
  let agent: Agent | undefined;
  // Made on the first tick rather than at build time, so that its constructor can call the host.
  return () =>
    (agent ??= hasTick(exported) ? (exported as Agent) : new (exported as new () => Agent)()).tick(context);
}
