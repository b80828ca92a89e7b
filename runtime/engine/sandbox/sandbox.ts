import type { ChildProcess } from "node:child_process";
import type { Duplex } from "node:stream";
import * as z from "zod";
import { AkshiError, ERROR_CODES } from "../../base/common/errors.ts";
import { SANDBOX_LIMITS } from "../../base/limits/sandbox.ts";
import { spawnSandbox } from "./spawn.ts";
import * as wire from "./wire.ts";

const errorBody = z.object({ code: z.enum(ERROR_CODES), detail: z.string().max(65_536) }).optional();

/** Everything from the pipe is untrusted. */
const fromSandbox = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("call"),
    name: z.string().max(100),
    args: z.array(z.unknown()),
    fuelLeft: z.number().nullable(),
  }),
  z.object({
    kind: z.literal("sql-result"),
    value: z.union([z.string(), z.number()]).optional(),
    usedBytes: z.int().nonnegative().optional(),
    full: z.boolean().optional(),
    error: errorBody,
  }),
  z.object({
    kind: z.literal("done"),
    value: z.unknown().optional(),
    error: errorBody,
    trapped: z.boolean(),
    rolledBack: z.boolean().optional(),
    fuelUsed: z.number().nonnegative(),
    memoryBytes: z.number().nonnegative(),
  }),
]);

type Message = z.infer<typeof fromSandbox>;

/** The supervisor's end of one sandbox process. The two sides take strict turns. */
export class Sandbox {
  /** Resolves when the process is gone. */
  readonly closed: Promise<void>;
  readonly #process: ChildProcess;
  readonly #pipe: Duplex;
  #awaited: { resolve(message: Message): void; reject(error: AkshiError): void } | undefined;
  #death: AkshiError | undefined;
  #chunks: Buffer[] = [];
  #received = 0;
  #expected = Infinity;
  #lastWords = "";

  constructor() {
    this.#process = spawnSandbox();
    this.#pipe = this.#process.stdio[wire.PIPE_FD] as Duplex;
    // A broken pipe is followed by "close", which knows the cause.
    this.#pipe.on("data", (chunk: Buffer) => this.#read(chunk)).on("error", () => undefined);
    this.#process.stderr?.on(
      "data",
      (chunk: Buffer) => (this.#lastWords = `${this.#lastWords}${chunk}`.slice(0, 2000)),
    );
    this.#process.on("error", (error) =>
      this.kill(new AkshiError("io_error", `cannot start a sandbox (${error.message})`)),
    );
    this.closed = new Promise((resolve) => {
      this.#process.on("close", (code, signal) => {
        this.kill(this.#explainExit(signal ?? `code ${code}`));
        resolve();
      });
    });
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  /** Runs one tick, answering its host calls. It rejects only if the process dies or is killed. */
  async tick(
    request: wire.TickRequest,
    answer: (call: wire.HostCall) => Promise<wire.Reply>,
  ): Promise<wire.TickResult> {
    let message = await this.#exchange({ kind: "tick", ...request });
    while (message.kind === "call")
      message = await this.#exchange({ kind: "reply", ...(await answer(message)) });
    if (message.kind !== "done") throw this.#brokeProtocol();
    return message;
  }

  /** Only while a host call is being answered. */
  async sql(request: wire.SqlRequest): Promise<Extract<Message, { kind: "sql-result" }>> {
    const message = await this.#exchange({ kind: "sql", ...request });
    if (message.kind !== "sql-result") throw this.#brokeProtocol();
    return message;
  }

  /** Whatever is waiting on this sandbox fails with `reason`. */
  kill(reason: AkshiError): void {
    if (this.#death) return;
    this.#death = reason;
    this.#process.kill("SIGKILL");
    this.#awaited?.reject(reason);
  }

  /** Ends an idle sandbox by closing its pipe, so that it closes the agent's database in good order. */
  retire(): void {
    if (this.#death) return;
    this.#death = new AkshiError("cancelled", "the sandbox was retired");
    this.#pipe.end();
    const timer = setTimeout(() => this.#process.kill("SIGKILL"), 1000);
    void this.closed.then(() => clearTimeout(timer));
  }

  #exchange(message: wire.ToSandbox): Promise<Message> {
    if (this.#death) return Promise.reject(this.#death);
    return new Promise((resolve, reject) => {
      this.#awaited = { resolve, reject };
      this.#pipe.write(wire.frame(message));
    });
  }

  #read(chunk: Buffer): void {
    if (this.#death) return;
    this.#chunks.push(chunk);
    this.#received += chunk.length;
    if (this.#expected === Infinity && this.#received >= wire.LENGTH_BYTES) {
      this.#expected = wire.LENGTH_BYTES + Buffer.concat(this.#chunks, wire.LENGTH_BYTES).readUInt32LE();
      // An SQL result is bounded in characters, and JSON within JSON can take several bytes for each.
      if (this.#expected > 4 * SANDBOX_LIMITS.maxMessageBytes) return void this.#brokeProtocol();
    }
    if (this.#received < this.#expected) return;
    const awaited = this.#awaited;
    const message = this.#received === this.#expected ? parse(Buffer.concat(this.#chunks)) : undefined;
    if (!awaited || !message) return void this.#brokeProtocol();
    [this.#chunks, this.#received, this.#expected, this.#awaited] = [[], 0, Infinity, undefined];
    awaited.resolve(message);
  }

  #brokeProtocol(): AkshiError {
    const error = new AkshiError(
      "agent_error",
      "the sandbox sent a message that was malformed, too large or out of turn",
    );
    this.kill(error);
    return error;
  }

  #explainExit(how: string): AkshiError {
    if (this.#lastWords.includes(wire.OUT_OF_MEMORY_MARK) || /out of memory/i.test(this.#lastWords)) {
      return new AkshiError(
        "memory_exceeded",
        "the sandbox passed its bound on resident memory. Raise memory_limit_mb.",
      );
    }
    return new AkshiError("agent_error", `the sandbox process ended with ${how} ${this.#lastWords}`.trim());
  }
}

function parse(framed: Buffer): Message | undefined {
  try {
    return fromSandbox.parse(wire.fromWire(framed.toString("utf8", wire.LENGTH_BYTES)));
  } catch {
    return undefined;
  }
}
