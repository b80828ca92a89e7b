type Entry = [name: string, value: Uint8Array];

/** The host frames and addresses the request, and WASI calls these forbidden. */
const FORBIDDEN =
  /^(host|connection|keep-alive|proxy-connection|te|transfer-encoding|upgrade|http2-settings)$/i;

/** The headers of `wasi:http`. The gate checks their names and values, as for any request. */
export class Fields {
  #entries: Entry[] = [];

  static fromList(entries: Entry[]): Fields {
    const fields = new Fields();
    for (const [name, value] of entries) fields.append(name, value);
    return fields;
  }

  static ofTexts(texts: [string, string][]): Fields {
    return Fields.fromList(texts.map(([name, value]) => [name, Buffer.from(value, "latin1")]));
  }

  texts(): [string, string][] {
    return this.#entries
      .filter(([name]) => !FORBIDDEN.test(name) && name !== "content-length")
      .map(([name, value]) => [name, Buffer.from(value).toString("latin1")]);
  }

  entries = (): Entry[] => [...this.#entries];
  get = (name: string): Uint8Array[] =>
    this.#entries.filter(([own]) => own === name.toLowerCase()).map(([, value]) => value);
  has = (name: string): boolean => this.get(name).length > 0;
  append = (name: string, value: Uint8Array): void =>
    void this.#entries.push([name.toLowerCase(), Uint8Array.from(value)]);
  delete = (name: string): void =>
    void (this.#entries = this.#entries.filter(([own]) => own !== name.toLowerCase()));
  clone = (): Fields => Fields.fromList(this.#entries);

  set(name: string, values: Uint8Array[]): void {
    this.delete(name);
    for (const value of values) this.append(name, value);
  }
}
