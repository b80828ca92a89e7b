/** `readline` and `readline/promises`, for input that is no terminal. */
import { EventEmitter } from "node:events";

type Input = NodeJS.ReadableStream;
type Output = NodeJS.WritableStream;

export class Interface extends EventEmitter {
  /** Lines that no one has asked for yet. */
  readonly #unread: string[] = [];
  readonly #askers: ((line: string | undefined) => void)[] = [];
  #prompt = "> ";
  #ended = false;
  closed = false;

  constructor(
    input: Input,
    readonly output?: Output,
  ) {
    super();
    const decoder = new TextDecoder();
    let partial = "";
    input.on("data", (chunk: string | Uint8Array) => {
      const text = typeof chunk === "string" ? chunk : decoder.decode(chunk, { stream: true });
      const lines = (partial + text).split(/\r?\n/);
      partial = lines.pop() ?? "";
      for (const line of lines) this.#give(line);
    });
    input.on("end", () => {
      if (partial) this.#give(partial);
      this.#ended = true;
      setImmediate(() => this.close());
    });
  }

  /** With no line left, the answer never comes, as in Node. */
  question(query: string, ...rest: unknown[]): Promise<string> {
    this.output?.write(query);
    const callback = rest.find((one) => typeof one === "function");
    return new Promise((resolve) => {
      void this.#next().then((line) => line !== undefined && (resolve(line), callback?.(line)));
    });
  }

  setPrompt(prompt: string): void {
    this.#prompt = prompt;
  }

  prompt(): void {
    this.output?.write(this.#prompt);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    for (const asker of this.#askers.splice(0)) asker(undefined);
    this.emit("close");
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<string> {
    for (let line = await this.#next(); line !== undefined; line = await this.#next()) yield line;
  }

  #next(): Promise<string | undefined> {
    if (this.#unread.length > 0 || this.#ended || this.closed) return Promise.resolve(this.#unread.shift());
    return new Promise((resolve) => this.#askers.push(resolve));
  }

  #give(line: string): void {
    if (this.closed) return;
    const asker = this.#askers.shift();
    if (asker) asker(line);
    else if (!this.emit("line", line)) this.#unread.push(line);
  }
}

export function createInterface(
  options: Input | { input: Input; output?: Output },
  output?: Output,
): Interface {
  return "input" in options ? new Interface(options.input, options.output) : new Interface(options, output);
}
