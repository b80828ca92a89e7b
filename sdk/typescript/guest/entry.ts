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
  const tick = typeof module.run === "function" ? (module.run as () => unknown) : agentTick(module);
  return () =>
    guarded(() => {
      if (tick() instanceof Promise) throw new Error(NOT_ASYNC);
    });
}

const NOT_ASYNC =
  "tick must not be async, as promises never settle here. Host calls return their results directly";

/** Runs one export of the component. What it throws becomes the WIT's error string, with the author's lines. */
function guarded<T>(work: () => T): T {
  try {
    startRandom();
    startConsole();
    return work();
  } catch (error) {
    const { payload, stack } = (error ?? {}) as { payload?: unknown; stack?: unknown };
    const plain = error instanceof Object && error.toString === Object.prototype.toString;
    const message = typeof payload === "string" ? payload : plain ? JSON.stringify(error) : String(error);
    throw [message, ...(typeof stack === "string" ? authorsFrames(stack, AKSHI_PLACES, BUNDLE) : [])].join(
      "\n",
    );
  }
}

/** The component's second export: the module's `tools`. */
export function toolsOf(module: Module): ReturnType<typeof toolsExport> {
  const { listTools, callTool } = toolsExport(module, context);
  return { listTools, callTool: (name, args) => guarded(() => callTool(name, args)) };
}

function agentTick(module: Module): () => unknown {
  const hasTick = (value: unknown): boolean =>
    typeof (value as Partial<Agent> | undefined)?.tick === "function";
  const exported = [module.default, ...Object.values(module)].find(
    (value) => hasTick(value) || hasTick((value as { prototype?: unknown } | undefined)?.prototype),
  );
  if (!exported && module.tools) return () => undefined;
  if (!exported) throw new Error("export a class or an object with tick(ctx), or a function named run");
  const { tick } = (hasTick(exported) ? exported : (exported as { prototype: unknown }).prototype) as Agent;
  if (tick.constructor.name === "AsyncFunction") throw new Error(NOT_ASYNC);
  let agent: Agent | undefined;
  // Made on the first tick rather than at build time, so that its constructor can call the host.
  return () =>
    (agent ??= hasTick(exported) ? (exported as Agent) : new (exported as new () => Agent)()).tick(context);
}
