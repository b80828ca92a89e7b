import { Blob, bytesOfBlob, streamOf } from "./blob.ts";
import { type Bytes, concat, copyOf, decode, encode, isBinary } from "./bytes.ts";
import { FormData, parseForm, toMultipart } from "./form-data.ts";
import type { Headers } from "./headers.ts";

type Content = Bytes | ReadableStream<Bytes> | null;

/** A body as it was given, and the type that goes with it. */
function extract(given: unknown): [Content, type?: string] {
  if (given === undefined || given === null) return [null];
  if (given instanceof ReadableStream) return [given as ReadableStream<Bytes>];
  if (isBinary(given)) return [copyOf(given)];
  if (given instanceof Blob) return [bytesOfBlob(given).slice(), given.type];
  if (given instanceof FormData) return toMultipart(given);
  if (given instanceof URLSearchParams)
    return [encode(String(given)), "application/x-www-form-urlencoded;charset=UTF-8"];
  if (Symbol.asyncIterator in Object(given))
    return [(ReadableStream as unknown as { from(source: unknown): ReadableStream<Bytes> }).from(given)];
  return [encode(String(given)), "text/plain;charset=UTF-8"];
}

/** What `Request` and `Response` share. */
export class Body {
  readonly #headers: Headers;
  #content: Content;
  #used = false;

  constructor(given: unknown, headers: Headers) {
    const [content, type] = extract(given);
    if (type && !headers.has("content-type")) headers.set("content-type", type);
    this.#content = content;
    this.#headers = headers;
  }

  get headers(): Headers {
    return this.#headers;
  }

  get body(): ReadableStream<Bytes> | null {
    return this.#content instanceof Uint8Array ? (this.#content = streamOf(this.#content)) : this.#content;
  }

  /** `_disturbed` is the stream library's record that a stream has been read from or cancelled. */
  get bodyUsed(): boolean {
    return this.#used || (this.#content as { _disturbed?: boolean } | null)?._disturbed === true;
  }

  async bytes(): Promise<Bytes> {
    const content = this.#unread();
    this.#used = content !== null;
    if (!(content instanceof ReadableStream)) return content ?? new Uint8Array();
    const chunks: Bytes[] = [];
    const reader = content.getReader();
    for (let next = await reader.read(); !next.done; next = await reader.read())
      chunks.push(isBinary(next.value) ? next.value : encode(String(next.value)));
    return concat(chunks);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer;
  }

  async text(): Promise<string> {
    return decode(await this.bytes());
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async blob(): Promise<Blob> {
    return new Blob([await this.bytes()], { type: this.#headers.get("content-type") ?? "" });
  }

  async formData(): Promise<FormData> {
    return parseForm(await this.bytes(), this.#headers.get("content-type") ?? "");
  }

  /** The same content for another body, which leaves this one whole. */
  protected copyOfContent(): Content {
    const content = this.#unread();
    if (!(content instanceof ReadableStream)) return content;
    const [own, copy] = content.tee();
    this.#content = own;
    return copy;
  }

  #unread(): Content {
    if (this.bodyUsed || (this.#content instanceof ReadableStream && this.#content.locked))
      throw new TypeError("Body is unusable: Body has already been read");
    return this.#content;
  }
}
