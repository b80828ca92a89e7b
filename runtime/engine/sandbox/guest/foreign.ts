/** Gives a component that knows nothing of Akshi the exports of an agent: `run`, and its functions as `tools`. */
import { AkshiError, messageOf } from "../../../base/common/errors.ts";
import { exactJson, type Json } from "../../../base/common/json.ts";
import type { Exported } from "../manifest.ts";
import { camelCase, fieldOf, fromJson, objectSchema, toJson } from "./wit-values.ts";

type Exports = Record<string, unknown>;

const isCommand = ({ path }: Exported): boolean => path[0]?.startsWith("wasi:cli/run@") === true;

/** By its own name, or with its interface's before it where two have the same. */
function named(functions: Exported[]): Map<string, Exported> {
  const forms = ({ path }: Exported): string[] => {
    const [name = "", within = ""] = path.toReversed();
    const full = within.replace(/[^\w.-]/g, ".");
    return within ? [name, `${within.replace(/^.*\/|@.*/g, "")}.${name}`, `${full}.${name}`] : [name];
  };
  const counts = new Map<string, number>();
  for (const form of functions.flatMap((one) => [...new Set(forms(one))]))
    counts.set(form, (counts.get(form) ?? 0) + 1);
  return new Map(
    functions.map((one) => [forms(one).find((form) => counts.get(form) === 1) ?? one.path.join("."), one]),
  );
}

/** jco throws the error of a function's own `result`, and this puts it back. */
function invoke(exports: Exports, { path, result }: Exported, args: unknown[]): unknown {
  const [name = "", within] = path.toReversed();
  const holder =
    within === undefined ? exports : ((exports[within] ?? exports[camelCase(within)]) as Exports);
  const call = holder[camelCase(name)] as (...args: unknown[]) => unknown;
  if (result?.kind !== "result") return call(...args);
  try {
    return { tag: "ok", val: call(...args) };
  } catch (error) {
    if (!(error instanceof Error && "payload" in error)) throw error;
    return { tag: "err", val: error.payload };
  }
}

function callTool(exports: () => Exports, tool: Exported, given: Json): object {
  let args: unknown[];
  try {
    args = tool.params.map(([name, type]) => fromJson(type, fieldOf(given, name)));
  } catch (error) {
    return { content: [{ type: "text", text: `invalid_argument: ${messageOf(error)}` }], isError: true };
  }
  const whole = toJson(tool.result, invoke(exports(), tool, args));
  const [tag, value = null] =
    tool.result?.kind === "result" ? (Object.entries(whole as object)[0] as [string, Json]) : ["ok", whole];
  const content = [{ type: "text", text: typeof value === "string" ? value : JSON.stringify(value) }];
  return tag === "ok" ? { content, structuredContent: { result: value } } : { content, isError: true };
}

/** `instantiate` is called only when the component's own code is needed. */
export function asAgent(functions: Exported[], instantiate: () => Exports): Exports {
  let instance: Exports | undefined;
  const exports = (): Exports => (instance ??= instantiate());
  const command = functions.find(isCommand);
  const tools = named(functions.filter((one) => !isCommand(one)));
  return {
    run(): void {
      if (!command) return;
      try {
        const { tag } = invoke(exports(), command, []) as { tag: string };
        if (tag !== "ok") throw new AkshiError("agent_error", "the command failed. Its log may say why.");
      } finally {
        // A command runs once in an instance.
        instance = undefined;
      }
    },
    tools: {
      listTools: (): string =>
        JSON.stringify(
          [...tools].map(([name, { path, params }]) => ({
            name,
            description: path.join("#"),
            inputSchema: objectSchema(params),
          })),
        ),
      callTool(name: string, args: string): string {
        const tool = tools.get(name);
        if (!tool) throw new AkshiError("not_found", `the component does not export ${name}`);
        return JSON.stringify(callTool(exports, tool, exactJson(args)));
      },
    },
  };
}
