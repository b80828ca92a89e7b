import { Blob, bytesOfBlob, File } from "./blob.ts";
import { type Bytes, concat, decode, encode } from "./bytes.ts";
import { Fields } from "./fields.ts";

type Entry = [name: string, value: string | File];

function entryOf(name: string, value: unknown, fileName?: string): Entry {
  if (!(value instanceof Blob)) return [String(name), String(value)];
  if (value instanceof File && fileName === undefined) return [String(name), value];
  return [String(name), new File([value], fileName ?? "blob", { type: value.type })];
}

export class FormData extends Fields<string | File> {
  #entries: Entry[] = [];

  get [Symbol.toStringTag](): string {
    return "FormData";
  }

  append(name: string, value: unknown, fileName?: string): void {
    this.#entries.push(entryOf(name, value, fileName));
  }

  set(name: string, value: unknown, fileName?: string): void {
    const first = this.#entries.findIndex(([key]) => key === name);
    this.delete(name);
    this.#entries.splice(first < 0 ? this.#entries.length : first, 0, entryOf(name, value, fileName));
  }

  get(name: string): string | File | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: string): (string | File)[] {
    return this.#entries.filter(([key]) => key === name).map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  delete(name: string): void {
    this.#entries = this.#entries.filter(([key]) => key !== name);
  }

  entries(): IterableIterator<Entry> {
    return this.#entries.values();
  }
}

const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, "\r\n");
const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

export function toMultipart(form: FormData): [Bytes, type: string] {
  const boundary = `----formdata-${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}`;
  const parts = [...form].flatMap(([name, value]) => {
    const head = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(withCrlf(name))}`;
    if (typeof value === "string") return encode(`${head}\r\n\r\n${withCrlf(value)}\r\n`);
    const about = `; filename=${quoted(value.name)}\r\nContent-Type: ${value.type || "application/octet-stream"}`;
    return [encode(`${head}${about}\r\n\r\n`), bytesOfBlob(value), encode("\r\n")];
  });
  return [concat([...parts, encode(`--${boundary}--\r\n`)]), `multipart/form-data; boundary=${boundary}`];
}

export function parseForm(bytes: Bytes, type: string): FormData {
  const form = new FormData();
  if (/^application\/x-www-form-urlencoded/i.test(type)) {
    for (const [name, value] of new URLSearchParams(decode(bytes))) form.append(name, value);
    return form;
  }
  const boundary = /^multipart\/form-data;.*boundary="?([^";]+)/i.exec(type)?.[1];
  if (!boundary) throw new TypeError("The body is neither multipart/form-data nor a URL-encoded form.");
  const text = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  const bytesOf = (part: string): Bytes => Uint8Array.from(part, (one) => one.charCodeAt(0));
  for (const part of `\r\n${text}`.split(`\r\n--${boundary}`).slice(1, -1)) {
    const end = part.indexOf("\r\n\r\n");
    const [head, content] = [decode(bytesOf(part.slice(0, end))), bytesOf(part.slice(end + 4))];
    const field = (pattern: RegExp): string | undefined =>
      pattern.exec(head)?.[1]?.replace(/%(22|0D|0A)/g, decodeURIComponent);
    const fileName = field(/; filename="(.*?)"/);
    const options = { type: field(/^content-type: *(.*)/im) };
    form.append(
      field(/; name="(.*?)"/) ?? "",
      fileName === undefined ? decode(content) : new File([content], fileName, options),
    );
  }
  return form;
}

Object.assign(globalThis, { FormData });
