import { readdirSync, readFileSync } from "node:fs";
import { AkshiError } from "../../../base/common/errors.ts";
import { installed } from "../../../base/common/install.ts";
import { didYouMean, kebabCase } from "../../../base/common/strings.ts";
import type { Foreign } from "./foreign.ts";

/** Language runtimes import these whether or not they use them. They link, and grant nothing. */
const WASI = /^wasi:(cli|clocks|filesystem|http|io|random|sockets)\/[a-z-]+@0\.2\.\d+$/;
const OURS = /^akshi:runtime\/([a-z0-9-]+)@0\.1\.\d+$/;

/** The functions of each interface in wit/. */
function offered(): Map<string, string[]> {
  const files = readdirSync(installed("wit")).filter((name) => name.endsWith(".wit"));
  const wit = files.map((name) => readFileSync(installed("wit", name), "utf8")).join("\n");
  return new Map(
    [...wit.matchAll(/^interface %?([a-z0-9-]+) \{$(.*?)^\}/gms)].map(([, name = "", body = ""]) => [
      name,
      [...body.matchAll(/^\s*%?([a-z0-9-]+): func\(/gm)].map(([, func = ""]) => func),
    ]),
  );
}

const worldIn = (wit: string): string => /^world root \{$(.*?)^\}/ms.exec(wit)?.[1] ?? "";

/** Whether it was built for the world `agent`. `wit` is as wasm-tools prints it. */
export const isAgent = (wit: string): boolean =>
  /^ {2}export run: func\(\) -> result<_, string>;$/m.test(worldIn(wit));

/** Checks a component's imports against what the host offers, and returns them without their versions. */
export function checkWorld(wit: string, foreign?: Foreign): string[] {
  const world = worldIn(wit);
  if (foreign && (foreign.functions.length === 0 || /^ {2}import akshi:runtime\//m.test(world))) {
    throw new AkshiError(
      "invalid_module",
      "it does not export `run: func() -> result<_, string>`. Build it for the world `agent` of akshi:runtime, or import nothing of Akshi's and export functions of plain values.",
    );
  }
  const ours = offered();
  return [...world.matchAll(/^ {2}import (\S+?)(?:;$|: )/gm)].map(([, name = ""]) => {
    const short = OURS.exec(name)?.[1] ?? "";
    if (!ours.has(short) && !WASI.test(name) && !foreign?.typesOnly.includes(name))
      throw notOffered(name, didYouMean(short, [...ours.keys()]));
    return name.replace(/@.*/, "");
  });
}

/** For each of our interfaces, the functions that the component can call. Only its bindings name them. */
export function checkFunctions(interfaces: string[], bindings: string): Record<string, string[]> {
  const ours = offered();
  const imports = Object.fromEntries(interfaces.map((name): [string, string[]] => [name, []]));
  const taken = /\{([^{}]*)\} = imports\["akshi:runtime\/([a-z0-9-]+)"\]/g;
  for (const [, members = "", short = ""] of bindings.matchAll(taken)) {
    const functions = ours.get(short) ?? [];
    const wanted = members.split(",").map((member) => kebabCase(member.replace(/:.*/s, "").trim()));
    const unknown = wanted.find((func) => !functions.includes(func));
    if (unknown) throw notOffered(`akshi:runtime/${short}#${unknown}`, didYouMean(unknown, functions));
    imports[`akshi:runtime/${short}`] = wanted;
  }
  return imports;
}

function notOffered(name: string, hint: string): AkshiError {
  return new AkshiError(
    "invalid_module",
    `it imports ${name}, which the host does not offer.${hint} An agent may import akshi:runtime@0.1 and WASI 0.2.`,
  );
}
