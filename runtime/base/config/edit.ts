/** Changes keys of a user's TOML, and leaves every other character, comments included, as it was. */
import { type AST, getStaticTOMLValue, parseTOML } from "toml-eslint-parser";
import { isObject } from "../common/json.ts";
import type { KeyPath } from "./scope.ts";

type Placed = {
  path: KeyPath;
  node: AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLKeyValue | AST.TOMLContentNode;
};

export function tomlKey(key: string | number): string {
  return /^[\w-]+$/.test(String(key)) ? String(key) : tomlValue(String(key));
}

function tomlValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  if (typeof value === "number" && Number.isInteger(value) && value >= 100_000)
    return value.toLocaleString("en-US").replaceAll(",", "_");
  if (!isObject(value)) return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
  const pairs = Object.entries(value).flatMap(([key, child]) =>
    child === undefined ? [] : `${tomlKey(key)} = ${tomlValue(child)}`,
  );
  return `{ ${pairs.join(", ")} }`;
}

/** Text from elsewhere, made safe for `runtime.toml`, where `${NAME}` would read the operator's environment. */
export function literally<T>(value: T): T {
  return value === undefined ? value : (JSON.parse(JSON.stringify(value).replaceAll("${", () => "$${")) as T);
}

/** Adds a table at the end. `header` has its brackets. */
export function appendTable(text: string, header: string, keys: Record<string, unknown>): string {
  const lines = Object.entries(keys).flatMap(([key, value]) =>
    value === undefined ? [] : `${tomlKey(key)} = ${tomlValue(value)}\n`,
  );
  return `${text}${text === "" ? "" : text.endsWith("\n") ? "\n" : "\n\n"}${header}\n${lines.join("")}`;
}

/** Sets one key, however it is written now. Undefined removes it, or a table, or an item of a list. */
export function editToml(text: string, path: KeyPath, value: unknown): string {
  const places = placesIn(text);
  const written = places.find(
    (one) => one.path.length === path.length && isWithin(one.path, path) && isValue(one.node),
  )?.node;
  if (written && value !== undefined) {
    if (written.type === "TOMLArray" && Array.isArray(value) && written.loc.start.line < written.loc.end.line)
      return editList(text, path, written, value);
    return splice(text, written.range, tomlValue(value));
  }
  const inTheWay = places.filter((one) => isWithin(one.path, path));
  const outermost = inTheWay.filter(
    ({ node }) =>
      node.type === "TOMLTable" ||
      node.parent.type === "TOMLTable" ||
      !inTheWay.some((other) => other.node === node.parent),
  );
  const cleared = outermost.reduceRight((rest, { node }) => remove(rest, node), text);
  return value === undefined ? cleared : insert(cleared, path, value);
}

const isWithin = (path: KeyPath, outer: KeyPath): boolean => outer.every((key, index) => path[index] === key);
const isValue = ({ type }: Placed["node"]): boolean =>
  ["TOMLValue", "TOMLArray", "TOMLInlineTable"].includes(type);
const splice = (text: string, [start, end]: readonly [number, number], put: string): string =>
  text.slice(0, start) + put + text.slice(end);
const lineEnd = (text: string, from: number): number =>
  text.includes("\n", from) ? text.indexOf("\n", from) : text.length;

/** Every table, pair and value, in the order of the text. */
function placesIn(text: string): Placed[] {
  const visit = (node: Placed["node"], outer: KeyPath): Placed[] => {
    if (node.type === "TOMLValue") return [{ path: outer, node }];
    if (node.type === "TOMLArray")
      return [
        { path: outer, node },
        ...node.elements.flatMap((item, index) => visit(item, [...outer, index])),
      ];
    if (node.type === "TOMLKeyValue") {
      const path = [...outer, ...getStaticTOMLValue(node.key)];
      return [{ path, node }, ...visit(node.value, path)];
    }
    const path = node.type === "TOMLTable" ? node.resolvedKey : outer;
    return [{ path, node }, ...node.body.flatMap((child) => visit(child, path))];
  };
  return visit(parseTOML(text).body[0], []);
}

/** A table's pairs are removed one by one, so that the comments between them stay. */
function remove(text: string, node: Placed["node"]): string {
  const [start, end] =
    node.type === "TOMLTable" ? [node.range[0], lineEnd(text, node.key.range[1])] : node.range;
  const before = text.slice(text.lastIndexOf("\n", start - 1) + 1, start);
  const after = text.slice(end, lineEnd(text, end));
  if (before.trim() === "" && /^\s*,?\s*(#|$)/.test(after))
    return splice(text, [start - before.length, end + after.length + 1], "");
  const following = /^\s*,[ \t]*/.exec(text.slice(end))?.[0];
  return following
    ? splice(text, [start, end + following.length], "")
    : splice(text, [start - (/,\s*$/.exec(before)?.[0].length ?? 0), end], "");
}

/** In a list of many lines, items that stay keep their lines and comments. */
function editList(text: string, path: KeyPath, list: AST.TOMLArray, wanted: unknown[]): string {
  const [had, want] = [getStaticTOMLValue(list).map(tomlValue), wanted.map(tomlValue)];
  const surplus = had.findIndex((item) => !want.includes(item));
  if (surplus >= 0) return editToml(editToml(text, [...path, surplus], undefined), path, wanted);
  const added = want.filter((item) => !had.includes(item));
  const indent = " ".repeat(list.elements[0]?.loc.start.column ?? 2);
  return splice(
    text,
    [list.range[0] + 1, list.range[0] + 1],
    added.map((item) => `\n${indent}${item},`).join(""),
  );
}

function insert(text: string, path: KeyPath, value: unknown): string {
  const [home] = placesIn(text)
    .filter((one) => isWithin(path, one.path) && "body" in one.node)
    .sort((a, b) => b.path.length - a.path.length);
  if (!home || !("body" in home.node)) throw new Error("a TOML document has no top level");
  const { node } = home;
  const pair = `${path.slice(home.path.length).map(tomlKey).join(".")} = ${tomlValue(value)}`;
  const last = node.body.findLast(({ type }) => type === "TOMLKeyValue");
  if (node.type === "TOMLInlineTable") {
    const at = last?.range[1] ?? node.range[0] + 1;
    return splice(text, [at, at], `${last ? "," : ""} ${pair}`);
  }
  if (!last && node.type === "TOMLTopLevelTable") return `${pair}\n${text}`;
  const at = lineEnd(text, (last ?? node).range[1]);
  return splice(text, [at, at], `\n${" ".repeat(last?.loc.start.column ?? 0)}${pair}`);
}
