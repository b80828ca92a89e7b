import { createRequire } from "node:module";
import type { AST } from "toml-eslint-parser";
import type { KeyPath } from "./scope.ts";

/** Gives the line on which a key is written or, for one that is absent, the line of its table. */
export function lineFinder(text: string): (path: KeyPath) => number | undefined {
  // Only a config with something to report pays for the second parser.
  const { parseTOML } = createRequire(import.meta.url)(
    "toml-eslint-parser",
  ) as typeof import("toml-eslint-parser");
  const lines = new Map<string, number>();

  function note(path: KeyPath, node: AST.TOMLNode): void {
    for (let length = path.length; length > 0; length--) {
      const name = path.slice(0, length).join(".");
      if (!lines.has(name)) lines.set(name, node.loc.start.line);
    }
  }

  function visit(node: AST.TOMLNode, path: KeyPath): void {
    note(path, node);
    if (node.type === "TOMLTable") {
      note(node.resolvedKey, node);
      for (const pair of node.body) visit(pair, node.resolvedKey);
    } else if (node.type === "TOMLTopLevelTable" || node.type === "TOMLInlineTable") {
      for (const child of node.body) visit(child, path);
    } else if (node.type === "TOMLKeyValue") {
      visit(node.value, [
        ...path,
        ...node.key.keys.map((key) => (key.type === "TOMLBare" ? key.name : key.value)),
      ]);
    } else if (node.type === "TOMLArray") {
      node.elements.forEach((element, index) => visit(element, [...path, index]));
    }
  }

  try {
    visit(parseTOML(text).body[0], []);
  } catch {
    // Where the two parsers disagree, remarks name their keys without lines.
  }
  const find = (path: KeyPath): number | undefined =>
    path.length === 0 ? undefined : (lines.get(path.join(".")) ?? find(path.slice(0, -1)));
  return find;
}
