/** Merges the tables of `extends` and of a profile into one, and remembers where each value came from. */
import { isObject } from "../common/json.ts";
import type { KeyPath } from "./scope.ts";

export interface ConfigFile {
  file: string;
  text: string;
}

export interface Origin extends ConfigFile {
  /** The key's place in that file. */
  path: KeyPath;
}

const isTable = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && !(value instanceof Date);
const isNamedList = (value: unknown): value is Record<string, unknown>[] =>
  Array.isArray(value) && value.length > 0 && value.every((item) => isTable(item) && "name" in item);

export class Layers {
  readonly table: Record<string, unknown> = {};
  /** For each table or list that was merged, the origins of its members. */
  readonly #origins = new WeakMap<object, Map<string | number, Origin>>();

  /** Tables merge by key, and lists of named tables by name. Any other value replaces the one before it. */
  add(table: Record<string, unknown>, origin: Origin): void {
    this.#merge(this.table, table, origin);
  }

  /** For a key that is not written, the origin of the nearest table above it. */
  originOf(path: KeyPath): Origin | undefined {
    let origin: Origin | undefined;
    let value: unknown = this.table;
    for (const key of path) {
      const parent = typeof value === "object" && value !== null ? value : {};
      origin = this.#origins.get(parent)?.get(key) ?? (origin && below(origin, key));
      value = (parent as Record<string | number, unknown>)[key];
    }
    return origin;
  }

  #merge(into: Record<string, unknown>, from: Record<string, unknown>, origin: Origin): void {
    for (const [key, value] of Object.entries(from)) {
      const old = Object.hasOwn(into, key) ? into[key] : undefined;
      if (isTable(old) && isTable(value)) this.#merge(old, value, below(origin, key));
      else if (isNamedList(old) && isNamedList(value)) this.#mergeNamed(old, value, below(origin, key));
      else this.#put(into, key, value, below(origin, key));
    }
  }

  #mergeNamed(into: Record<string, unknown>[], from: Record<string, unknown>[], origin: Origin): void {
    const earlier = new Map(into.map((item) => [item.name, item]));
    for (const [index, item] of from.entries()) {
      const old = earlier.get(item.name);
      // A name that one file has twice stays twice, and is reported.
      earlier.delete(item.name);
      if (old) this.#merge(old, item, below(origin, index));
      else this.#put(into, into.length, item, below(origin, index));
    }
  }

  #put(into: object, key: string | number, value: unknown, origin: Origin): void {
    Object.defineProperty(into, key, { value, enumerable: true, writable: true, configurable: true });
    this.#origins.set(into, (this.#origins.get(into) ?? new Map<string | number, Origin>()).set(key, origin));
  }
}

const below = (origin: Origin, key: string | number): Origin => ({ ...origin, path: [...origin.path, key] });
