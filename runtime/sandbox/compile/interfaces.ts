import { readdirSync, readFileSync } from "node:fs";
import { AkshiError } from "../../common/errors.ts";
import { installed } from "../../common/install.ts";
import { didYouMean } from "../../common/strings.ts";

/** Language runtimes import these whether or not they use them. They link, and grant nothing. */
const WASI = /^wasi:(cli|clocks|filesystem|http|io|random|sockets)\/[a-z-]+@0\.2\.\d+$/;
const OURS = /^akshi:runtime\/([a-z0-9-]+)@0\.1\.\d+$/;

/** The functions of each interface in WIT text, found by its indentation. */
function interfacesIn(wit: string, indent: string): Map<string, string[]> {
  const blocks = wit.matchAll(new RegExp(`^${indent}interface %?([a-z0-9-]+) \\{$(.*?)^${indent}\\}`, "gms"));
  return new Map(
    [...blocks].map(([, name = "", body = ""]) => [
      name,
      [...body.matchAll(/^\s*%?([a-z0-9-]+): func\(/gm)].map(([, func = ""]) => func),
    ]),
  );
}

function offered(): Map<string, string[]> {
  const files = readdirSync(installed("wit")).filter((name) => name.endsWith(".wit"));
  return interfacesIn(files.map((name) => readFileSync(installed("wit", name), "utf8")).join("\n"), "");
}

/**
 * Checks a component's world, as wasm-tools prints it, against what the host offers.
 * Returns the functions that it imports, by interface.
 */
export function checkWorld(wit: string): Record<string, string[]> {
  const world = /^world root \{$(.*?)^\}/ms.exec(wit)?.[1] ?? "";
  if (!/^ {2}export run: func\(\) -> result<_, string>;$/m.test(world)) {
    throw new AkshiError(
      "invalid_module",
      "it does not export `run: func() -> result<_, string>`. Build it for the world `agent` of akshi:runtime.",
    );
  }
  const ours = offered();
  const used = interfacesIn(/^package akshi:runtime@\S+ \{$(.*?)^\}/ms.exec(wit)?.[1] ?? "", "  ");
  const imports: Record<string, string[]> = {};
  for (const [, name = ""] of world.matchAll(/^ {2}import (\S+?)(?:;$|: )/gm)) {
    const short = OURS.exec(name)?.[1] ?? "";
    const functions = ours.get(short);
    if (!functions && !WASI.test(name)) throw notOffered(name, didYouMean(short, [...ours.keys()]));
    const wanted = used.get(short) ?? [];
    const unknown = wanted.find((func) => !functions?.includes(func));
    if (unknown) throw notOffered(`${name}#${unknown}`, didYouMean(unknown, functions ?? []));
    imports[name.replace(/@.*/, "")] = wanted;
  }
  return imports;
}

function notOffered(name: string, hint: string): AkshiError {
  return new AkshiError(
    "invalid_module",
    `it imports ${name}, which the host does not offer.${hint} An agent may import akshi:runtime@0.1 and WASI 0.2.`,
  );
}
