/** What `akshi build` puts around an author's module. */
import { type Agent, context } from "./index.ts";
import { toolsExport } from "./tools.ts";

type Module = Record<string, unknown>;

for (const [method, level] of Object.entries({
  log: "info",
  info: "info",
  debug: "debug",
  warn: "warn",
  error: "error",
} as const)) {
  const print = (...parts: unknown[]): void =>
    context.log(
      level,
      parts
        .map((part) =>
          part instanceof Object && !(part instanceof Error) ? JSON.stringify(part) : String(part),
        )
        .join(" "),
    );
  Object.assign((globalThis.console ??= {} as Console), { [method]: print });
}

/** The component's `run`: the module's own, or the `tick` of the agent that it exports. */
export function entryPoint(module: Module): () => void {
  const tick = typeof module.run === "function" ? (module.run as () => void) : agentTick(module);
  return () => {
    try {
      tick();
    } catch (error) {
      const payload: unknown = (error as { payload?: unknown } | null)?.payload;
      throw typeof payload === "string" ? payload : String(error);
    }
  };
}

/** The component's second export: the module's `tools`, if it has any. */
export function toolsOf(module: Module): ReturnType<typeof toolsExport> {
  return toolsExport(module, context);
}

function agentTick(module: Module): () => void {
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
