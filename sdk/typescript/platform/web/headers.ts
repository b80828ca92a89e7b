import { Fields } from "./fields.ts";

export type HeadersInit = Iterable<Iterable<string>> | Record<string, string>;

function nameOf(name: string): string {
  if (/^[!#$%&'*+.^`|~\w-]+$/.test(name)) return String(name).toLowerCase();
  throw new TypeError(`${JSON.stringify(name)} is an invalid header name.`);
}

function valueOf(given: string): string {
  const value = String(given).replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, "");
  if (/[\0\r\n\u0100-\uffff]/.test(value))
    throw new TypeError(`${JSON.stringify(value)} is an invalid header value.`);
  return value;
}

export class Headers extends Fields<string> {
  readonly #values = new Map<string, string[]>();

  constructor(init?: HeadersInit) {
    super();
    const pairs =
      init && Symbol.iterator in init ? (init as Iterable<Iterable<string>>) : Object.entries(init ?? {});
    for (const pair of pairs) {
      const both = [...pair];
      if (both.length !== 2) throw new TypeError("A header must be a pair of a name and a value.");
      this.append(...(both as [string, string]));
    }
  }

  get [Symbol.toStringTag](): string {
    return "Headers";
  }

  append(name: string, value: string): void {
    const key = nameOf(name);
    this.#values.set(key, [...(this.#values.get(key) ?? []), valueOf(value)]);
  }

  set(name: string, value: string): void {
    this.#values.set(nameOf(name), [valueOf(value)]);
  }

  get(name: string): string | null {
    const key = nameOf(name);
    return this.#values.get(key)?.join(key === "cookie" ? "; " : ", ") ?? null;
  }

  /** The host joins a response's cookies with commas, which also stand in their dates. */
  getSetCookie(): string[] {
    return this.get("set-cookie")?.split(/, (?=[^\s;,=]+=)/) ?? [];
  }

  has(name: string): boolean {
    return this.#values.has(nameOf(name));
  }

  delete(name: string): void {
    this.#values.delete(nameOf(name));
  }

  entries(): IterableIterator<[string, string]> {
    const pairsOf = (name: string): [string, string][] =>
      name === "set-cookie"
        ? this.getSetCookie().map((value) => [name, value])
        : [[name, this.get(name) ?? ""]];
    return [...this.#values.keys()].sort().flatMap(pairsOf).values();
  }
}
