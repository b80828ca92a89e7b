/** Reads the types of what a component imports and exports. jco gives them only as TypeScript, where every number is alike. */
import { AkshiError } from "../../../base/common/errors.ts";
import type { Signature, WitType } from "../manifest.ts";
import { Reader } from "../meter/bytes.ts";

/** A type stands for whatever has it, so one form serves functions, instances, components and their types. */
export type Item =
  WitType | ({ kind: "func" } & Signature) | { kind: "group"; imports: Items; exports: Items };
type Items = Map<string, Item>;

const OTHER: WitType = { kind: "other" };
const SORT = { core: 0, func: 1, value: 2, type: 3, component: 4, instance: 5 };
const PRIMITIVES: Record<number, WitType> = {
  0x7f: { kind: "bool" },
  0x76: { kind: "f32" },
  0x75: { kind: "f64" },
  0x74: { kind: "char" },
  0x73: { kind: "string" },
  0x64: OTHER,
};
for (let at = 0; at < 8; at++)
  PRIMITIVES[0x7e - at] = { kind: "integer", bits: 8 << (at >> 1), signed: at % 2 === 0 };

const unknown = (what: string, code: number): AkshiError =>
  new AkshiError(
    "invalid_module",
    `it uses ${what} 0x${code.toString(16)}, which is newer than WASI 0.2. Build it for that.`,
  );

/** One component, or one type of a component or an instance, with its index spaces. */
class Scope {
  readonly group = {
    kind: "group" as const,
    imports: new Map<string, Item>(),
    exports: new Map<string, Item>(),
  };
  readonly #spaces: Item[][] = [[], [], [], [], [], []];

  constructor(
    private reader: Reader,
    private readonly outer?: Scope,
  ) {}

  component(): Scope["group"] {
    const whole = this.reader;
    const readers: Record<number, () => unknown> = {
      5: () => this.#instance(),
      6: () => this.#alias(),
      7: () => this.#add(SORT.type, this.#type()),
      8: () => this.#canon(),
      10: () => this.#declared(this.group.imports),
      11: () => this.#export(),
    };
    for (whole.take(8); !whole.done;) {
      const id = whole.byte();
      this.reader = new Reader(whole.sized());
      if (id === 4) this.#add(SORT.component, new Scope(this.reader, this).component());
      else if (readers[id]) this.reader.each(readers[id]);
    }
    return this.group;
  }

  #add(sort: number, item: Item): Item {
    this.#spaces[sort]?.push(item);
    return item;
  }

  #at(sort: number, index = this.reader.unsigned()): Item {
    return this.#spaces[sort]?.[index] ?? OTHER;
  }

  #sort(): number {
    const sort = this.reader.byte();
    if (sort === SORT.core) this.reader.byte();
    return sort;
  }

  #text = (): string => Buffer.from(this.reader.sized()).toString();
  #name = (): string => (this.reader.byte(), this.#text());
  #maybe = <T>(read: () => T): T | null => (this.reader.byte() ? read() : null);
  #named = (): [string, WitType] => [this.#text(), this.#value()];

  #list<T>(read: () => T): T[] {
    return Array.from({ length: this.reader.unsigned() }, read);
  }

  /** An index is signed here, so one that looks like a primitive takes a second byte. */
  #value = (): WitType => {
    const primitive = PRIMITIVES[this.reader.bytes[this.reader.position] ?? 0];
    const item = primitive ? (this.reader.byte(), primitive) : this.#at(SORT.type);
    return item.kind === "func" || item.kind === "group" ? OTHER : item;
  };

  #type(): Item {
    const { reader } = this;
    const code = reader.byte();
    const index = (): number => reader.unsigned();
    const variantCase = (): [string, WitType | null] => {
      const one: [string, WitType | null] = [this.#text(), this.#maybe(this.#value)];
      return (this.#maybe(index), one);
    };
    switch (code) {
      case 0x72:
        return { kind: "record", fields: this.#list(this.#named) };
      case 0x71:
        return { kind: "variant", cases: this.#list(variantCase) };
      case 0x70:
        return { kind: "list", of: this.#value() };
      case 0x6f:
        return { kind: "tuple", items: this.#list(this.#value) };
      case 0x6e:
        return { kind: "flags", names: this.#list(this.#text) };
      case 0x6d:
        return { kind: "enum", names: this.#list(this.#text) };
      case 0x6b:
        return { kind: "option", of: this.#value() };
      case 0x6a:
        return { kind: "result", cases: ["ok", "err"].map((name) => [name, this.#maybe(this.#value)]) };
      case 0x69:
      case 0x68:
        return (index(), OTHER);
      case 0x3f:
        return (reader.byte(), this.#maybe(index), OTHER);
      case 0x40:
        return {
          kind: "func",
          params: this.#list(this.#named),
          result: reader.byte() ? (reader.byte(), null) : this.#value(),
        };
      case 0x41:
      case 0x42:
        return new Scope(reader, this).#declarations();
    }
    const primitive = PRIMITIVES[code];
    if (!primitive) throw unknown("the type", code);
    return primitive;
  }

  #declarations(): Item {
    this.reader.each(() => {
      const code = this.reader.byte();
      if (code === 1) this.#add(SORT.type, this.#type());
      else if (code === 2) this.#alias();
      else if (code === 3 || code === 4) this.#declared(code === 3 ? this.group.imports : this.group.exports);
      else throw unknown("the declaration", code);
    });
    return this.group;
  }

  #described(): [sort: number, Item] {
    const sort = this.#sort();
    if (sort === SORT.value) throw unknown("the sort", sort);
    // A type is either equal to another, or a new resource.
    return [sort, sort === SORT.type && this.reader.byte() === 1 ? OTHER : this.#at(SORT.type)];
  }

  #declared(among: Items): void {
    among.set(this.#name(), this.#add(...this.#described()));
  }

  #export(): void {
    const [name, sort] = [this.#name(), this.#sort()];
    const item = this.#at(sort);
    this.group.exports.set(name, this.#add(sort, this.#maybe(() => this.#described())?.[1] ?? item));
  }

  #instance(): void {
    const component = this.reader.byte() === 0 ? this.#at(SORT.component) : undefined;
    const given = this.#list((): [string, Item] => [
      component ? this.#text() : this.#name(),
      this.#at(this.#sort()),
    ]);
    this.#add(SORT.instance, component ?? { kind: "group", imports: new Map(), exports: new Map(given) });
  }

  #alias(): void {
    const [sort, target, index] = [this.#sort(), this.reader.byte(), this.reader.unsigned()];
    if (target === 2) return void this.#add(sort, this.#above(index).#at(sort, this.reader.unsigned()));
    const [instance, name] = [this.#at(SORT.instance, index), this.#text()];
    this.#add(sort, (target === 0 && instance.kind === "group" && instance.exports.get(name)) || OTHER);
  }

  #above(levels: number): Scope {
    return levels > 0 && this.outer ? this.outer.#above(levels - 1) : this;
  }

  /** Only a lift makes a function of the component. A lower and the calls on resources make core ones. */
  #canon(): void {
    const { reader } = this;
    const code = reader.byte();
    if (code > 4) throw unknown("the built-in", code);
    if (code < 2) reader.byte();
    reader.unsigned();
    if (code < 2) reader.each(() => [3, 4, 5, 7].includes(reader.byte()) && reader.unsigned());
    if (code === 0) this.#add(SORT.func, this.#at(SORT.type));
  }
}

/** The component must have been validated. */
export function signaturesOf(component: Uint8Array): { imports: Items; exports: Items } {
  return new Scope(new Reader(component)).component();
}
