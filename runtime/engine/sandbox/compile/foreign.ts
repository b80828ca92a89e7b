/** A component that knows nothing of Akshi: what it needs, and what it offers. */
import type { Exported, WitType } from "../manifest.ts";
import { type Item, signaturesOf } from "./signatures.ts";

export interface Foreign {
  /** Imports that hold only types, and so need nothing of the host. */
  typesOnly: string[];
  functions: Exported[];
}

function carried(type: WitType | null): boolean {
  if (type === null) return true;
  if ("of" in type) return carried(type.of);
  if ("items" in type) return type.items.every(carried);
  const parts = "fields" in type ? type.fields : "cases" in type ? type.cases : [];
  return type.kind !== "other" && parts.every(([, part]) => carried(part));
}

function functionsIn(item: Item, path: string[]): Exported[] {
  if (item.kind === "func") return [{ path, params: item.params, result: item.result }];
  return item.kind === "group"
    ? [...item.exports].flatMap(([name, inner]) => functionsIn(inner, [...path, name]))
    : [];
}

export function readForeign(component: Uint8Array): Foreign {
  const { imports, exports } = signaturesOf(component);
  return {
    typesOnly: [...imports].filter(([, item]) => functionsIn(item, []).length === 0).map(([name]) => name),
    functions: [...exports]
      .flatMap(([name, item]) => functionsIn(item, [name]))
      // A resource's functions have names such as `[static]x.y`.
      .filter(({ path }) => path.length <= 2 && !path.at(-1)?.startsWith("["))
      .filter(({ params, result }) => carried(result) && params.every(([, type]) => carried(type))),
  };
}
