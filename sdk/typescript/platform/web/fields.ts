/** What `Headers` and `FormData` share: ways to go through their pairs. */
export abstract class Fields<Value> {
  abstract entries(): IterableIterator<[string, Value]>;

  keys(): IterableIterator<string> {
    return Array.from(this.entries(), ([name]) => name).values();
  }

  values(): IterableIterator<Value> {
    return Array.from(this.entries(), ([, value]) => value).values();
  }

  forEach(visit: (value: Value, name: string, fields: this) => void, self?: unknown): void {
    for (const [name, value] of this.entries()) visit.call(self, value, name, this);
  }

  [Symbol.iterator](): IterableIterator<[string, Value]> {
    return this.entries();
  }
}
